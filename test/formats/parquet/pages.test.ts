import { expect, test } from 'vitest';
import { readParquet } from '../../../src/formats/parquet/parquet-file.js';
import { range } from '../../../src/support/arrays.js';
import { seededRandom } from '../../support/helpers.js';
import { chunksOf, objectsOf, valuesOf, writtenByPyArrow } from '../../support/parquet.js';

function randomRows(count) {
  const random = seededRandom(1);
  const below = (end) => Math.floor(random() * end);
  const maybe = (value) => (random() < 0.15 ? null : value);
  const list = (item) => maybe(range(below(4)).map(item));
  return range(count).map((id) => ({
    id,
    small: maybe(below(2 ** 32) - 2 ** 31),
    large: maybe(below(2 ** 52) - 2 ** 51),
    flag: maybe(random() < 0.5),
    name: maybe(`Zürich "${below(300)}"\n`.slice(below(14))),
    at: maybe({ lon: maybe(random()), deep: maybe({ half: maybe(below(99) / 2) }) }),
    grid: list(() => list(() => maybe(below(9)))),
    stops: list(() => maybe({ name: maybe(`s${below(5)}`), tags: list(() => maybe('t')) })),
  }));
}

const TABLE = `
table = pa.Table.from_pylist(given, pa.schema([
    pa.field('id', pa.int64(), False), ('small', pa.int32()), ('large', pa.int64()), ('flag', pa.bool_()),
    ('name', pa.string()), ('at', pa.struct([('lon', pa.float64()), ('deep', pa.struct([('half', pa.float32())]))])),
    ('grid', pa.list_(pa.list_(pa.int8()))),
    ('stops', pa.list_(pa.struct([('name', pa.string()), ('tags', pa.list_(pa.string()))])))]))
`;
const encoded = (encodings) => `use_dictionary=False, column_encoding=${JSON.stringify(encodings)}`;
const DELTA = 'DELTA_BINARY_PACKED';
const SPLIT = 'BYTE_STREAM_SPLIT';

test.for([
  ...['none', 'snappy', 'gzip', 'zstd', 'brotli', 'lz4'].map((codec) => `compression='${codec}'`),
  'use_dictionary=False, write_page_checksum=True',
  'dictionary_pagesize_limit=500, row_group_size=700',
  'use_compliant_nested_type=False, version="1.0"',
  encoded({ id: DELTA, small: DELTA, large: DELTA, name: 'DELTA_BYTE_ARRAY', flag: 'RLE' }),
  encoded({ name: 'DELTA_LENGTH_BYTE_ARRAY', large: SPLIT, 'at.lon': SPLIT, 'at.deep.half': SPLIT }),
])('reads nulls at every depth from pages of both versions, with %s', async (options, { skip }) => {
  const rows = randomRows(1500);
  const pathOf = writtenByPyArrow(
    `${TABLE}for v in '12': write(v, table, data_page_version=v + '.0', data_page_size=900, write_batch_size=130, ${options})`,
    skip,
    rows,
  );
  const fields = [...Object.keys(rows[0]), 'at.lon', 'at.deep.half', 'grid.1.0', 'stops.0.tags.1'];
  const expected = rows.map((row) =>
    fields.map((field) => field.split('.').reduce((value, key) => value?.[key] ?? undefined, row)),
  );
  for (const version of ['1', '2']) {
    expect(await objectsOf(pathOf(version))).toEqual(rows);
    expect(await valuesOf(pathOf(version), fields)).toEqual(expected);
  }
});

test('cuts one large row group into chunks, numbers the rows, and reads only the columns needed', async ({
  skip,
}) => {
  const pathOf = writtenByPyArrow(
    `write('a', {'n': range(100000), 'l': [[n] * (n % 3) for n in range(100000)], 'other': range(100000)})`,
    skip,
  );
  const fields = ['n', 'l.1'];
  const chunks = await chunksOf(pathOf('a'), { fields });
  expect(chunks.map(({ done }) => done)).toEqual([0.32768, 0.65536, 0.98304, 1]);
  expect(chunks.flatMap(({ records }) => [...records.positions])).toEqual(range(100_000).map((n) => n + 1));
  expect(Object.keys(chunks[0].table.columns)).toEqual(['0', '1']);
  expect(await valuesOf(pathOf('a'), fields)).toEqual(
    range(100_000).map((n) => [n, n % 3 === 2 ? n : undefined]),
  );
  const stopped = readParquet(pathOf('a'), { fields }, AbortSignal.abort(new Error('stop')));
  await expect(stopped.next()).rejects.toThrow('stop');
});

test('keeps chunks small where a dictionary repeats a long value', async ({ skip }) => {
  const pathOf = writtenByPyArrow(
    `write('a', {'n': range(100), 'text': pa.DictionaryArray.from_arrays([0] * 100, ['x' * 500000])})`,
    skip,
  );
  const chunks = await chunksOf(pathOf('a'), { fields: ['n', 'text'] });
  expect(Math.max(...chunks.map(({ records }) => records.bytes.length))).toBeLessThan(10 * 2 ** 20);
  const values = await valuesOf(pathOf('a'), ['n', 'text']);
  expect(values.map(([n, text]) => [n, text.length])).toEqual(range(100).map((n) => [n, 500_000]));
});

test('reads files without rows, columns or values', async ({ skip }) => {
  const pathOf = writtenByPyArrow(
    `
write('rows', {'x': pa.array([], pa.float64())})
write('columns', {})
write('values', {'x': pa.array([None, None], pa.string()), 'y': [None, None]}, data_page_version='2.0')`,
    skip,
  );
  expect(await chunksOf(pathOf('rows'), { fields: ['x'] })).toEqual([]);
  expect(await chunksOf(pathOf('columns'))).toEqual([]);
  expect(await objectsOf(pathOf('values'))).toEqual(range(2).map(() => ({ x: null, y: null })));
  expect(await valuesOf(pathOf('values'), [])).toEqual([[], []]);
});
