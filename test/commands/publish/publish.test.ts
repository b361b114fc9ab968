import { expect, onTestFinished, test } from 'vitest';
import { SqliteLog } from '../../../src/adapters/sqlite/sqlite-log.js';
import { CAUGHT_UP, fileWith, folderWith, open, recordingLogger, silent } from '../../support/helpers.js';

async function published(name, contents, options = {}) {
  const data = folderWith();
  const logger = recordingLogger();
  const tiletide = await open({ data, logger });
  const result = await tiletide.publishFiles('t', [fileWith(name, contents)], { partitions: 1, ...options });
  const log = new SqliteLog(data, silent);
  onTestFinished(() => log.close());
  const [{ records }] = await log.openReader('t').read([{ partition: 0, from: 0 }], { waitMs: 0 });
  return {
    ...result,
    tiletide,
    warnings: logger.lines,
    values: Array.from({ length: records.length }, (_, index) => records.record(index).toString()),
  };
}

test('CSV cells become JSON numbers only where nothing is lost', async () => {
  const { values } = await published(
    'p.csv',
    'zip,x,id,note,gap\n00501,-72.637078,12345678901234567890,"say ""hi""",\n',
  );
  expect(values.map((value) => JSON.parse(value))).toEqual([
    { zip: '00501', x: -72.637078, id: '12345678901234567890', note: 'say "hi"', gap: null },
  ]);
});

test('rows that cannot be converted are skipped, counted and named', async () => {
  const contents = Buffer.concat([
    Buffer.from('\ufeffx,y\n1,2\n1,2,3\n'),
    Buffer.from('caf\xe9,2\n', 'latin1'),
    Buffer.from(`${'9'.repeat(1e6)},2\n`),
  ]);
  const { values, skipped, warnings } = await published('p.csv', contents);
  expect([values, skipped]).toEqual([['{"x":1,"y":2}'], 3]);
  expect(warnings.join('\n')).toMatch(
    /p.csv:3: .*3 cells, not 2\n.*p.csv:4: .*not UTF-8.*\n.*p.csv:5: .*over 1000000 bytes/,
  );
});

test('JSON published as CSV keeps its columns in line, and a CSV layer reads it', async () => {
  const { values, columns, tiletide } = await published(
    'p.ndjson',
    '{"n":"a,b","x":1,"y":2}\n{"y":4,"x":3}\n',
    { as: 'csv' },
  );
  expect([columns, values]).toEqual([
    ['n', 'x', 'y'],
    ['"a,b",1,2', ',3,4'],
  ]);
  await tiletide.run(
    [{ name: 't', source: { format: 'csv', columns }, x: 'x', y: 'y', levels: 0 }],
    CAUGHT_UP,
  );
  expect(await tiletide.status('t')).toMatchObject({ accepted: 2, rejected: 0 });
});

test('repeated column names, wrong topic names and Avro without a registry are refused', async () => {
  await expect(published('p.csv', 'x,x\n1,2\n')).rejects.toThrow('two columns are named "x"');
  await expect(published('p.csv', 'x\n1\n', { as: 'avro' })).rejects.toThrow('needs a schema registry');
  const tiletide = await open();
  await expect(tiletide.publish('a b', [{}])).rejects.toThrow('expected a topic name');
  await expect(tiletide.publish('tiletide.tile-changed', [{}])).rejects.toThrow('takes no points');
});

test.each(['10,50\n20,60\n', 'Oslo,10.7,59.9\n'])(
  'the first row of %j is not mistaken for a header',
  async (contents) => {
    await expect(published('p.csv', contents)).rejects.toThrow(
      'the first row holds numbers, so it is no header',
    );
  },
);

test('a column in another case matches after publishing, as it does in a build', async () => {
  const { tiletide } = await published('p.csv', 'Lon, Lat\n1,2\n');
  await tiletide.run([{ name: 't', x: 'lon', y: 'lat', levels: 0 }], CAUGHT_UP);
  expect(await tiletide.status('t')).toMatchObject({ accepted: 1 });
});

test("each feature takes its collection's crs with it, unless it has its own", async () => {
  const crs = { type: 'name', properties: { name: 'urn:ogc:def:crs:EPSG::27700' } };
  const features = [{ type: 'Feature' }, {}, { crs: null }];
  const { values } = await published('p.geojson', JSON.stringify({ features, crs }));
  expect(values.map((value) => JSON.parse(value))).toEqual([
    { type: 'Feature', crs },
    { crs },
    { crs: null },
  ]);
});

test('a file of Protobuf is one message, unchanged', async () => {
  const message = '\n\0\n\x03a\r\n';
  expect((await published('feed.pb', message, { as: 'protobuf' })).values).toEqual([message]);
});
