import { expect, test } from 'vitest';
import { EpochNumber } from '../../../src/formats/fields/epoch.js';
import { tableEncoding } from '../../../src/formats/parquet/table.js';
import { NOT_UTF8 } from '../../../src/formats/records/field-reader.js';
import { RawColumn, SPELT_NUMBER } from '../../../src/formats/records/raw-column.js';
import { chunksOf, objectsOf, textsOf, valuesOf, writtenByPyArrow } from '../../support/parquet.js';

test('gives times with their units, and as ISO 8601 with every digit', async ({ skip }) => {
  const pathOf = writtenByPyArrow(
    `
times = {unit: pa.array([1500, -1], pa.timestamp(unit, 'UTC')) for unit in ['ms', 'us', 'ns']}
write('a', {**times, 'day': pa.array([20513, -1], pa.date32())})
write('int96', {'t': pa.array([1772366402611000001], pa.timestamp('ns'))}, use_deprecated_int96_timestamps=True)`,
    skip,
  );
  expect((await valuesOf(pathOf('a'), ['ms', 'us', 'ns', 'day']))[0]).toStrictEqual([
    ...['millis', 'micros', 'nanos'].map((unit) => new EpochNumber(1500, unit)),
    new EpochNumber(20513, 'days'),
  ]);
  expect((await objectsOf(pathOf('a'))).map(Object.values)).toEqual([
    [
      '1970-01-01T00:00:01.500Z',
      '1970-01-01T00:00:00.001500Z',
      '1970-01-01T00:00:00.000001500Z',
      '2026-03-01',
    ],
    [
      '1969-12-31T23:59:59.999Z',
      '1969-12-31T23:59:59.999999Z',
      '1969-12-31T23:59:59.999999999Z',
      '1969-12-31',
    ],
  ]);
  expect(await valuesOf(pathOf('int96'), ['t'])).toEqual([[new EpochNumber(1772366402611e6, 'nanos')]]);
  expect(await objectsOf(pathOf('int96'))).toEqual([{ t: '2026-03-01T12:00:02.611000001Z' }]);
});

test('reads decimals, unsigned and short numbers, UUIDs, bytes and JSON', async ({ skip }) => {
  const pathOf = writtenByPyArrow(
    `
table = {
  'price': pa.array([decimal.Decimal('-0.07')], pa.decimal128(5, 2)),
  'wide': pa.array([decimal.Decimal('13.404954000000000000000001')], pa.decimal128(38, 24)),
  'count': pa.array([4294967295], pa.uint32()),
  'half': pa.array([0xbe00], pa.uint16()).view(pa.float16()),
  'nan': [float('nan')],
  'id': pa.array([bytes(range(16))], pa.uuid()),
  'raw': [b'\\xff\\x00'],
  'doc': pa.array(['{"a":\\n[5]}'], pa.json_()),
}
write('bytes', table)
write('integers', table, store_decimal_as_integer=True)`,
    skip,
  );
  const id = '00010203-0405-0607-0809-0a0b0c0d0e0f';
  for (const path of ['bytes', 'integers'].map(pathOf)) {
    expect(await valuesOf(path, ['price', 'wide', 'count', 'half', 'nan', 'id', 'raw', 'doc.a.0'])).toEqual([
      [-0.07, 13.404954, 4294967295, -1.5, NaN, id, Buffer.of(255, 0), 5],
    ]);
    expect(await textsOf(path)).toEqual([
      `{"price":-0.07,"wide":13.404954000000000000000001,"count":4294967295,"half":-1.5,"nan":"NaN","id":"${id}","raw":"/wA=","doc":{"a": [5]}}`,
    ]);
  }
});

test('keeps the digits of large ids', async ({ skip }) => {
  const ids = ['7', '-9223372036854775807', '9007199254740993', '9223372036854775807'];
  const pathOf = writtenByPyArrow(
    `
ids = [int(id) for id in given]
table = {'a': ids, 'b': pa.array(ids, pa.decimal128(38, 0)), 'c': [[id] for id in ids]}
write('a', table, use_dictionary=False, column_encoding={'a': 'DELTA_BINARY_PACKED'})`,
    skip,
    ids,
  );
  const fields = ['a', 'b', 'c.0'];
  const [{ table, records }] = await chunksOf(pathOf('a'), { fields });
  const reader = tableEncoding(table).reader(fields);
  const columns = fields.map(() => new RawColumn());
  ids.forEach((_, row) => reader.scan(records.bytes, records.starts[row], records.ends[row], columns, row));
  const spelling = (column, row) =>
    column.kinds[row] === SPELT_NUMBER
      ? records.bytes.toString('utf8', column.starts[row], column.ends[row])
      : String(column.valueAt(row, records.bytes));
  for (const column of columns) expect(ids.map((_, row) => spelling(column, row))).toEqual(ids);
  expect(await textsOf(pathOf('a'))).toEqual(ids.map((id) => `{"a":${id},"b":${id},"c":[${id}]}`));
});

test('follows paths through names with dots and maps, and lists the columns for a wrong one', async ({
  skip,
}) => {
  const path = writtenByPyArrow(
    `write('a', {'Geo.Lon': [1], 'at': [{'x.y': 2}], 'stops': [[{'n': 4}]], 'größe': ['é'],
  'tags': pa.array([[('a.b', 3)]], pa.map_(pa.string(), pa.int8())),
  'codes': pa.array([[(9, {'v': 5})]], pa.map_(pa.int8(), pa.struct([('v', pa.int8())])))})`,
    skip,
  )('a');
  expect(
    await valuesOf(path, ['geo.lon', 'AT.x.y', 'tags.a.b', 'codes.9.v', 'tags.toString', '$key']),
  ).toEqual([[1, 2, 3, 5, undefined, undefined]]);
  const row = {
    'Geo.Lon': 1,
    at: { 'x.y': 2 },
    stops: [{ n: 4 }],
    größe: 'é',
    tags: { 'a.b': 3 },
    codes: { 9: { v: 5 } },
  };
  expect(await objectsOf(path)).toEqual([row]);
  expect(await valuesOf(path, ['.'])).toEqual([[row]]);
  expect(await objectsOf(path, { each: 'stops', fields: ['n', '$message.größe'] })).toEqual([
    { stops: [{ n: 4 }], größe: 'é' },
  ]);
  for (const field of ['lat', 'at.z', 'stops.n', 'größe.x'])
    await expect(valuesOf(path, [field])).rejects.toThrow(
      `no column is named "${field}"; the columns are "Geo.Lon", "at.x.y", "stops", "größe", "tags", "codes"`,
    );
});

test('rejects only the row whose text is not UTF-8', async ({ skip }) => {
  const pathOf = writtenByPyArrow(`write('a', {'t': pa.array([b'\\xff', b'ok']).view(pa.string())})`, skip);
  expect(await valuesOf(pathOf('a'), ['t'])).toEqual([NOT_UTF8, ['ok']]);
});
