import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import topics from '../../../examples/topics/topics.js';
import { checkMergeLaws } from '../../../src/model/modules/index.js';
import { commandIn } from '../../support/command.js';
import { fileWith, folderWith, open, recordingLogger } from '../../support/helpers.js';
import { LAYERS, messageOf, TOPICS_MODULE, trips } from '../../write/binning/layers.js';

const SUM = {
  schema: 'double',
  outputs: ['n'],
  empty: () => 0,
  add: (a, b) => a + b,
  merge: (a, b) => a + b,
  finish: (n) => ({ n }),
};
const NUMBERS = [3, 1, 4, 1, 5, 9, 2.6];

test('sound aggregates keep the merge laws', () => {
  expect(() => checkMergeLaws(SUM, NUMBERS)).not.toThrow();
  const messages = trips(40).map((trip) => topics.parse(Buffer.from(messageOf(trip))));
  expect(() => checkMergeLaws(topics.aggregate, messages)).not.toThrow();
});

const shared = [0];
test.each([
  [{ empty: () => 1 }, 'merging an empty state changes nothing'],
  [{ add: (_, last) => last, merge: (a, b) => b || a }, 'the order of records does not matter'],
  [{ merge: Math.max }, 'merging two parts equals adding their records'],
  [{ schema: 'float', add: (a, b) => a + b / 3 }, 'the schema keeps a state whole'],
  [{ schema: 'int' }, 'must fit its schema'],
  [
    {
      schema: { type: 'array', items: 'double' },
      empty: () => shared,
      add: (a, b) => ((a[0] += b), a),
      finish: ([n]) => ({ n }),
    },
    'each empty state is a new one',
  ],
])('a broken aggregate is caught: %#', (changes, message) =>
  expect(() => checkMergeLaws({ ...SUM, ...changes }, NUMBERS)).toThrow(message),
);

test('analytics land in the metadata of tiles, levels and the layer', async () => {
  const tiletide = await open();
  const file = fileWith('p.csv', 'x,y,w\n10,10,7\n10,-10,9\n100,10,\n');
  const status = await tiletide.build({ ...LAYERS.mirrored, name: 'p', levels: '0-1' }, [file]);
  expect((await tiletide.tile('p', { z: 1, x: 1, y: 0 })).meta).toEqual({
    heaviest: 7,
    landings: 2,
    filled: 2,
  });
  expect(status.levels[1].analytics).toEqual({ heaviest: 9, landings: 6, filled: 6 });
  expect(status.analytics).toEqual({ heaviest: 9, landings: 6, filled: 12 });
});

test('a parser that throws rejects the record, and one that gives nothing filters it', async () => {
  const logger = recordingLogger();
  const file = fileWith('m.txt', '1\t1\train\n1\t1\tnothing\ngarbage\n');
  const status = await (await open({ logger })).build({ ...LAYERS.topics, name: 'p' }, [file]);
  expect(status).toMatchObject({ accepted: 1, filtered: 1, rejected: 1 });
  expect(logger.lines).toEqual([`${file}:3: module-error: expected a longitude, a latitude and a message`]);
});

test('a module is run only where the operator names it, and as it was; serving needs none', async () => {
  const folder = folderWith({
    'm.mjs': `console.error('module loaded');\n${readFileSync(TOPICS_MODULE, 'utf8')}`,
    'p.yaml': 'name: p\nmodule: m.mjs\nx: lon\ny: lat\nlevels: 0\nbins: 1\n',
    'm.txt': '1\t1\train\n',
  });
  const command = commandIn(folder);
  await command.ok('add', 'p.yaml');
  await command.ok('publish', 'p', 'm.txt', '--as', 'text');
  const refused = await command.run('run', 'p', '--until-caught-up');
  expect([refused.status, refused.stderr]).toEqual([
    2,
    expect.stringMatching(/^error: the layer needs the module m.mjs.*--module PATH/),
  ]);
  expect(await command.ok('run', 'p', '--until-caught-up', '--module', 'm.mjs')).toContain('1 accepted');
  const exported = await command.run('export', 'p', '--format', 'csv');
  expect([exported.stdout, exported.stderr]).toEqual([expect.stringContaining('""text"":""rain""'), '']);

  appendFileSync(join(folder, 'm.mjs'), '// changed\n');
  expect((await command.run('verify', 'p', '--module', 'm.mjs')).stderr).toContain(
    'as it was when the layer was made',
  );
  expect((await command.run('run', 'p.yaml')).stderr).toContain('(changed: module)');
  expect(await command.ok('rebuild', 'p.yaml')).toContain('1 accepted');
});

test.each([
  ['export default { parser() {} }', 'its default export: Unrecognized key: "parser"'],
  ['export const parse = () => ({})', 'its default export: Invalid input'],
  ['export default { aggregate: { outputs: ["a"], schema: "double" } }', 'aggregate.empty'],
  ['throw new Error("no luck")', 'm.mjs: no luck'],
])('the module %j is refused by name', async (source, message) => {
  const layer = { name: 'p', x: 'x', y: 'y', levels: 0, module: fileWith('m.mjs', source) };
  await expect((await open()).add(layer)).rejects.toThrow(message);
});

const summing = (add, merge = 'a + b') =>
  `export default { aggregate: { schema: 'double', outputs: ['n'], valueOfRecord: ({ v }) => Number(v), empty: () => 0,
    add: (a, b) => ${add}, merge: (a, b) => ${merge}, finish: (n) => ({ n }) } };`;

test.each([
  ['a + b', 'add gives a state with NaN'],
  ["{ if (Number.isNaN(b)) throw new Error('no number'); return a + b; }", 'no number'],
  ["(Number.isNaN(b) ? 'text' : a + b)", 'invalid "double"'],
])('a record that spoils a state is rejected, and its bin keeps the others: %s', async (add, detail) => {
  const logger = recordingLogger();
  const tiletide = await open({ logger });
  const layer = {
    name: 'p',
    x: 'x',
    y: 'y',
    levels: 0,
    bins: 1,
    fields: { v: 'string' },
    module: fileWith('m.js', summing(add)),
  };
  const status = await tiletide.build(layer, [fileWith('p.csv', 'x,y,v\n1,1,2\n1,1,none\n1,1,3\n')]);
  expect(status).toMatchObject({
    accepted: 2,
    rejectedByReason: { 'module-error': 1 },
    levels: { 0: { max: 5 } },
  });
  expect(logger.lines.join()).toContain(detail);
});

test('bins whose state became NaN only together are counted, and the command says so', async () => {
  const folder = folderWith({
    'm.js': summing('a + b'),
    'p.yaml': 'name: p\nx: x\ny: y\nlevels: 0\nfields: { v: string }\nmodule: m.js',
    'p.csv': 'x,y,v\n1,1,Infinity\n1,1,-Infinity\n50,50,1\n',
  });
  const command = commandIn(folder);
  expect(await command.ok('build', 'p.yaml', 'p.csv')).toContain(
    'the module gives NaN or no value for n in 1 bin',
  );
  expect((await command.status('p')).levels[0]).toMatchObject({ bins: 2, withoutValue: { n: 1 } });
});
