import { expect, test } from 'vitest';
import { readSettingsFile } from '../../../src/apps/cli/settings-file.js';
import { loadLayer } from '../../../src/model/layer/layer-file.js';
import { fileWith } from '../../support/helpers.js';

const LAYER = 'name: p\nx: x\ny: y\nlevels: 0\n';
const CONFIG = 'namespace: p\nkafka: a:1\nkafkaUsername: me\nkafkaPassword: hunter2\n';
const DEEP = 'lists and mappings are nested more than 64 deep here';
const CIRCULAR = 'this alias is inside the value that it stands for, so that value never ends';
const NO_BREAK = 'this line is indented with a no-break space (U+00A0); use ordinary spaces';
const TAB = 'this line is indented with a tab; use ordinary spaces';

const lines = (count, lineAt) => Array.from({ length: count }, (_, index) => `${lineAt(index)}\n`).join('');
const BOMB = `a0: &a0 lol\n${lines(30, (n) => `a${n + 1}: &a${n + 1} [${`*a${n},`.repeat(9)}]`)}`;

const BAD_LAYOUTS = [
  ['deep lists in brackets', `a: ${'['.repeat(50_000)}${']'.repeat(50_000)}`, 5, DEEP],
  ['deep brackets that never close', `a: ${'['.repeat(50_000)}`, 5, DEEP],
  ['deep mappings in braces', `a: ${'{a: '.repeat(50_000)}1${'}'.repeat(50_000)}`, 5, DEEP],
  ['deep lists of dashes', `a:\n${'- '.repeat(50_000)}1\nb: 1`, 6, DEEP],
  ['deep keys', `${'? '.repeat(50_000)}1`, 5, DEEP],
  ['deep indents', lines(1000, (n) => `${' '.repeat(n)}a:`), 70, DEEP],
  ['a no-break space as indent', 'source:\n\u00a0\u00a0topic: hunter2', 6, NO_BREAK],
  ['a no-break space after spaces', 'source:\n  topic: a\n  \u00a0format: json', 7, NO_BREAK],
  ['a no-break space under a value', 'source:\n  topic: a\n   \u00a0format: json', 7, NO_BREAK],
  ['a no-break space before a dash', 'a:\n\u00a0- 1\n\u00a0- 2', 6, NO_BREAK],
  ['a no-break space under a bar', 'description: |\n\u00a0\u00a0hunter2', 6, NO_BREAK],
  ['a no-break space in braces', 'source: {\n \u00a0"topic": "a" }', 6, NO_BREAK],
  ['a no-break space alone', '\u00a0\ndescription: a', 5, NO_BREAK],
  ...['2003', '3000', '202F', '200B', 'FEFF'].map((code) => [
    `U+${code} as indent`,
    `source:\n${String.fromCharCode(parseInt(code, 16))}topic: a`,
    6,
    `this line is indented with an unusual space (U+${code}); use ordinary spaces`,
  ]),
  [
    'a no-break space after a colon',
    'description:\u00a0hunter2\nbins: 4',
    5,
    'this line has, after its colon or dash, a no-break space (U+00A0); use ordinary spaces',
  ],
  ['a tab as indent', 'source:\n\ttopic: hunter2', 6, TAB],
  ['a tab after spaces', 'source:\n  topic: a\n  \tformat: json', 7, TAB],
  ['a tab under a bar', 'description: |\n\thunter2', 6, TAB],
];

const BAD_ALIASES = [
  ['a list in itself', 'description: &a [*a]', 5, CIRCULAR],
  ['a mapping in itself', 'source: &a\n  topic:\n    - b: *a', 7, CIRCULAR],
  ['a mapping in its own key', 'source: &a { *a : 1 }', 5, CIRCULAR],
  ['an anchor that is used again for a circle', 'a: &a 1\nb: &a [*a]', 6, CIRCULAR],
  [
    'no anchor',
    'description: *a',
    5,
    'this alias has no anchor before it; put a value that starts with * in quotes',
  ],
  ['an alias bomb', BOMB, 11, 'the aliases up to here expand to more than 1 MiB'],
  [
    'a flood of aliases',
    `a: &a 1\nb: [${'*a,'.repeat(5000)}]`,
    6,
    'there are more than 1000 aliases up to here',
  ],
  ['a deep chain of aliases', `a0: &a0 1\n${lines(99, (n) => `a${n + 1}: &a${n + 1} [*a${n}]`)}`, 69, DEEP],
];

test.each([...BAD_LAYOUTS, ...BAD_ALIASES])(
  'a layer file with %s is refused',
  async (_, text, line, cause) => {
    const path = fileWith('l.yaml', LAYER + text);
    await expect(loadLayer(path)).rejects.toMatchObject({
      name: 'UsageError',
      message: `${path}:${line}: ${cause}`,
    });
  },
);

test.each(BAD_LAYOUTS)('a config file with %s is refused, and not quoted', async (_, text, line, cause) => {
  const path = fileWith('c.yaml', CONFIG + text);
  await expect(readSettingsFile(path)).rejects.toMatchObject({
    name: 'UsageError',
    message: `${path}:${line}: ${cause}`,
  });
});

test.each([
  ['a circle', 'registry: &a [*a]'],
  ['a bomb', `registry:\n${BOMB.replace(/^/gm, '  ')}`],
])('the aliases of a config file are never followed into %s', async (_, text) => {
  const path = fileWith('c.yaml', CONFIG + text);
  await expect(readSettingsFile(path)).rejects.toThrow(`${path}:5: expected one value for registry`);
});

test.each([
  ['description: |\n  a\n  \u00a0b\n  \tc', 'a\n\u00a0b\n\tc\n'],
  ['description: "a\n  \u00a0b"', 'a \u00a0b'],
  ['description: a\n  \u00a0b', 'a \u00a0b'],
  ['description:\n  Note:\u00a0b', 'Note:\u00a0b'],
  ['source: { topic: &t quakes }\ndescription: *t', 'quakes'],
])('odd spaces within text, and plain aliases, are read: %j', async (text, description) => {
  expect(await loadLayer(fileWith('l.yaml', `${LAYER}${text}\n`))).toMatchObject({ description });
});

test('the tabs of a JSON file are not blamed for another mistake', async () => {
  const path = fileWith('l.json', '{\n\t"name": "p",\n\t"name": "q"\n}');
  await expect(loadLayer(path)).rejects.toThrow(':3: this key is given twice');
});
