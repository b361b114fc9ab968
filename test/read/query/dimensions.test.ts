import { expect, test } from 'vitest';
import { Dictionaries } from '../../../src/model/state/dictionaries.js';
import { SqliteStore } from '../../../src/adapters/sqlite/sqlite-store.js';
import { ndjson } from '../../core/time/records.js';
import {
  CAUGHT_UP,
  exportedRows,
  fileWith,
  folderWith,
  open,
  recordingLogger,
  silent,
  textOf,
} from '../../support/helpers.js';
import { LAYERS, trips } from '../../write/binning/layers.js';
import { expectFiltersExact } from './dimension-cases.js';

const XY = { x: 'x', y: 'y', levels: 0, bins: 4 };
const fileOf = (records) => [fileWith('p.ndjson', ndjson(records))];
const valuesOf = async (tiletide, name, options) =>
  (await exportedRows(tiletide, name, options)).map((row) => row[5]);

test.each([
  ['count', 1],
  ['max', 2],
  ['stats', 3],
])('random filters and intervals are exact for %s', async (aggregate, seed) => {
  await expectFiltersExact(await open(), 'p', aggregate, seed);
});

const OTHERS = {
  ...LAYERS,
  latest: { ...XY, value: { aggregate: 'latest', field: 'v', time: 'day' } },
  hexagons: { x: 'x', y: 'y', zones: { h3: 2 }, value: { aggregate: 'sum', field: 'v' } },
  oblong: { ...XY, levels: '0-2', bins: [5, 3] },
};

test.each(Object.keys(OTHERS).filter((name) => !['top', 'distinct', 'quantiles', 'topics'].includes(name)))(
  'the layer %s gives the same with dimensions, and under a filter what its records alone give',
  async (name) => {
    const tiletide = await open();
    const records = trips(400);
    const keys = OTHERS[name];
    const build = (as, some, more) => tiletide.build({ name: as, ...keys, ...more }, fileOf(some));
    const split = await build('split', records, { dimensions: ['kind', 'topic'] });
    const plain = await build('plain', records);
    await build(
      'cars',
      records.filter(({ kind }) => kind === 'car'),
    );
    // The nudge keeps a number that lies just between two roundings from going either way.
    const rounded = (text) =>
      text.replace(/\d+\.\d+(e-\d+)?/g, (number) => String(Number((number * (1 + 1e-11)).toPrecision(9))));
    const csvOf = async (layer, where) => rounded(await textOf(tiletide.exportCsv(layer, { where })));
    expect(await csvOf('split')).toBe(await csvOf('plain'));
    expect(await csvOf('split', 'kind == "car"')).toBe(await csvOf('cars'));
    expect(rounded(JSON.stringify(split.levels))).toBe(rounded(JSON.stringify(plain.levels)));
  },
);

test.each([
  [LAYERS.top, 'none, since top keeps a sketch in each bin'],
  [LAYERS.topics, "none, since a module's states have no fixed size"],
  [{ ...XY, fields: { kind: 'double' } }, 'a field of text, booleans or whole numbers, and kind is a double'],
  [{ ...XY, dimensions: ['a', 'a'] }, '"a" comes twice'],
  [{ ...XY, dimensions: [...'abcde'] }, 'a list of 1 to 4 fields'],
])('dimensions are refused with the reason (%#)', async (keys, reason) => {
  await expect((await open()).add({ name: 'p', dimensions: ['kind'], ...keys })).rejects.toThrow(reason);
});

test('an id as a dimension overflows, says so, and leaves the totals and the other dimensions exact', async () => {
  const logger = recordingLogger();
  const tiletide = await open({ logger });
  const records = Array.from({ length: 9000 }, (_, n) => ({
    x: 1,
    y: 1,
    id: `v${n}`,
    kind: n % 3 ? 'van' : 'bus',
  }));
  const layer = { name: 'p', ...XY, dimensions: ['id', 'kind'] };
  for (const some of [records, [{ ...records[0], id: null }, { ...records[0], id: 'other' }, records[0]]]) {
    await tiletide.publish('p', some, { partitions: 1 });
    await tiletide.run([layer], CAUGHT_UP);
  }
  expect((await tiletide.status('p')).dimensions).toEqual({
    id: { values: 8000, overflowed: true },
    kind: { values: 2, overflowed: false },
  });
  expect(logger.lines[0]).toContain('the dimension id has too many values');
  const filters = [
    undefined,
    'kind == "bus"',
    'id == "v0"',
    'id != "v0"',
    'not defined(id)',
    'id == "other"',
    'id > "w"',
    'not starts_with(id, "v")',
    'kind == "bus" or id > "w"',
  ];
  const counts = await Promise.all(filters.map((where) => valuesOf(tiletide, 'p', { where })));
  expect(counts).toEqual([[9003], [3003], [2], [9000], [1], [], [], [], [3003]]);
  expect(await tiletide.verify('p')).toMatchObject({ ok: true });
});

test('binners that add values at the same time agree on their codes', async () => {
  const store = new SqliteStore(folderWith());
  const generation = { id: 'g', layer: 'p', definition: { dimensions: ['kind'] } };
  await store.createGeneration('g');
  const lists = [
    ['a', 'b', null],
    ['c', 'b', 'x'.repeat(201)],
    [null, 'd', 'a'],
  ];
  const coded = await Promise.all(
    lists.map((list) => new Dictionaries(store, generation).writer({ logger: silent })([list])),
  );
  const [{ values }] = (await new Dictionaries(store, generation).reload()).all;
  await store.close();
  expect(coded.map(([codes]) => codes.map((code) => values[code - 1]))).toEqual([
    lists[0],
    ['c', 'b', { other: true }],
    lists[2],
  ]);
  expect(values).toHaveLength(6);
});

test('a value that is no text or whole number rejects its record', async () => {
  const layer = { name: 'p', ...XY, dimensions: ['kind', 'half'], fields: { half: { expr: 'n / 2' } } };
  const records = [
    { kind: 'a', n: 2 },
    { kind: ['a'], n: 2 },
    { kind: 'a', n: 3 },
  ].map((record) => ({ x: 1, y: 1, ...record }));
  expect(await (await open()).build(layer, fileOf(records))).toMatchObject({
    accepted: 1,
    rejectedByReason: { 'wrong-type': 2 },
  });
});

test('a filter reaches through a derived layer, to the inputs that have its dimensions', async () => {
  const tiletide = await open();
  const records = [
    ['bus', 'a'],
    ['bus', 'b'],
    ['van', 'a'],
    ['van', 'a'],
  ].map(([kind, operator]) => ({ x: 1, y: 1, kind, operator }));
  for (const [name, dimensions] of [
    ['both', ['kind', 'operator']],
    ['kinds', ['kind']],
    ['kind', undefined],
  ])
    await tiletide.build({ name, ...XY, dimensions }, fileOf(records));
  await tiletide.add({ name: 'share', derive: 'where(both, kind == "bus") / both' });
  await tiletide.add({ name: 'mixed', derive: '100 * both + 10 * kinds + kind' });
  expect(await valuesOf(tiletide, 'share')).toEqual([0.5]);
  expect(await valuesOf(tiletide, 'share', { where: 'operator == "a"' })).toEqual([1 / 3]);
  expect(await valuesOf(tiletide, 'mixed', { where: 'kind == "bus" and operator == "a"' })).toEqual([124]);
  for (const [name, where, message] of [
    [
      'mixed',
      'kind == "bus" or operator == "a"',
      'kinds has kind but not operator, so join the conditions on them by and',
    ],
    ['both', 'knd == "bus"', 'the dimensions of both are kind, operator; write where=kind == "VALUE"'],
    ['both', 'kind = bus', 'if it is a value, write kind == "bus"'],
    ['both', 'kind == null', 'write not defined(kind)'],
    ['kind', 'kind == "bus"', 'kind has no dimensions'],
    ['both', 'kind ==', 'where: a value or a name is missing'],
  ])
    await expect(valuesOf(tiletide, name, { where })).rejects.toThrow(message);
  await expect(tiletide.add({ name: 'bad', derive: 'where(kinds, operator == "a")' })).rejects.toThrow(
    '"operator" is no dimension; there are kind',
  );
  await tiletide.delete('mixed');
  await tiletide.delete('kind');
});

test('a breakdown of a box within one bin takes that bin', async () => {
  const tiletide = await open();
  const records = [1, 100].map((x) => ({ x, y: 1, kind: 'bus' }));
  await tiletide.build({ name: 'p', ...XY, dimensions: ['kind'] }, fileOf(records));
  expect(await tiletide.breakdown('p', { groupBy: 'kind', bbox: [0.9, 0.9, 1.1, 1.1] })).toEqual([
    { value: 'bus', count: 1, total: 1 },
  ]);
});
