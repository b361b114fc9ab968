import fc from 'fast-check';
import { expect, test } from 'vitest';
import { EpochNumber } from '../../../src/formats/fields/epoch.js';
import { readMessageIndexes } from '../../../src/formats/protobuf/encoding.js';
import { TOO_DEEP } from '../../../src/formats/records/limits.js';
import { NUMBER, RawColumn, TEXT, epochKindOf } from '../../../src/formats/records/raw-column.js';
import { ByteWriter } from '../../../src/support/bytes.js';
import { encodedByGoogle, encodingOf, REPORT } from '../../support/protobuf.js';

const report = encodingOf(REPORT);
const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
let encoded;
const reports = (skip) => (encoded ??= encodedByGoogle(REPORT, REPORT.texts, skip));

/** The record lies among other bytes, as it does in a batch. */
function valuesOf(encoding, fields, record) {
  return encoding
    .reader(fields)
    .values(Buffer.concat([hex('ffff'), record, hex('0801')]), 2, 2 + record.length);
}

function expectValues(encoding, record, expected) {
  const fields = Object.keys(expected);
  const values = valuesOf(encoding, fields, record);
  expect(values).toBeInstanceOf(Array);
  expect(Object.fromEntries(fields.map((field, at) => [field, values[at]]))).toStrictEqual(expected);
}

function itemsOf(encoding, path, field, record) {
  const items = [];
  const outside = encoding.itemFinder(path)(record, 0, record.length, (start, end, item) =>
    items.push(item.reader([field]).values(record, start, end)[0]),
  );
  if (!Buffer.isBuffer(outside)) return outside;
  expect(outside).toEqual(record);
  return items;
}

test('reads each kind of path', ({ skip }) => {
  expectValues(report, reports(skip)[0], {
    vehicle_id: 'véh-1',
    vehicleId: 'véh-1',
    ts: new EpochNumber(1772366402611, 'millis'),
    'ts.seconds': 1772366402,
    position: { latitude: 52.5, longitude: 13.4 },
    'position.longitude': 13.4,
    speed: Math.fround(13.9),
    status: 'BROKEN',
    battery: 0,
    full: true,
    secret: hex('ff00'),
    readings: [1.5, 2.5],
    'readings.1': 2.5,
    'readings.2': undefined,
    'loose.0': -1,
    'stops.0.delays.0': -3,
    'stops.1.name': '',
    'stops.2': { name: 'c', delays: [5], at: { latitude: 1, longitude: 0 } },
    'stops.3.name': undefined,
    labels: JSON.parse('{"k8s.io/zone": "b", "__proto__": "p"}'),
    'labels.k8s.io/zone': 'b',
    'labels.other': undefined,
    'byId.-9007199254740993.name': 'far',
    person: 'Ann',
    'depot.name': undefined,
    idle: -1.5,
    fuel: 0,
    extra: { 'a.b': [1, null, { on: false }] },
    'extra.a.b.2.on': false,
    'extra.a.b.length': undefined,
    'towed.status': 9,
    'towed.towed.status': undefined,
    nothing: undefined,
    'speed.more': undefined,
  });
});

test('gives zeros only to fields without presence, in a message that is present', () => {
  const zeros = { vehicle_id: '', speed: 0, status: 'PARKED', full: false, token: hex('') };
  const empties = { readings: [], loose: [], stops: [], labels: {}, by_id: {} };
  const absent = ['battery', 'person', 'ts', 'fuel', 'position', 'position.latitude', 'towed.stops', 'extra'];
  expectValues(report, hex(''), {
    ...zeros,
    ...empties,
    ...Object.fromEntries(absent.map((field) => [field, undefined])),
    '.': { ...zeros, ...empties },
  });
});

test('merges messages that are joined, by path and whole', ({ skip }) => {
  const [first, , last] = reports(skip);
  const joined = Buffer.concat([first, last]);
  const depot = { name: 'north', delays: [] };
  const merged = { position: { latitude: 1, longitude: 13.4 }, speed: 2, readings: [1.5, 2.5, 9], depot };
  expectValues(report, joined, { ...merged, person: undefined, 'readings.2': 9, 'labels.k8s.io/zone': 'c' });
  const [whole] = valuesOf(report, ['.'], joined);
  expect(whole).toMatchObject({ ...merged, labels: { 'k8s.io/zone': 'c' } });
  expect(whole).not.toHaveProperty('person');
  // The empty depot at the end starts anew, since a person came between the two.
  expectValues(report, Buffer.concat([last, first, hex('7a00')]), { 'depot.name': '', person: undefined });
});

test('scans into columns, and keeps nothing from the record before', ({ skip }) => {
  const fields = [
    'vehicle_id',
    'ts',
    'speed',
    'stops.0.name',
    'labels.k8s.io/zone',
    'by_id.-9007199254740993',
    '.',
  ];
  const reader = report.reader(fields);
  const columns = fields.map(() => new RawColumn());
  for (const record of [...reports(skip), reports(skip)[0]]) {
    expect(reader.scan(record, 0, record.length, columns, 5)).toBe(true);
    expect(columns.map((column) => column.valueAt(5, record))).toEqual(valuesOf(report, fields, record));
  }
  expect(columns.slice(0, 3).map(({ kinds }) => kinds[5])).toEqual([TEXT, epochKindOf('millis'), NUMBER]);
  expect(reader.names(hex('')).slice(0, 2)).toEqual(['vehicle_id', 'ts']);
});

test('reads every integer type over its range, and spells those beyond 2^53', ({ skip }) => {
  const types = [32, 64].flatMap((bits) =>
    ['int', 'uint', 'sint', 'fixed', 'sfixed'].map((name) => name + bits),
  );
  const fields = types.map((type) => `a_${type}`);
  const declared = types.map((type, at) => `${type} a_${type} = ${at + 1};`).join(' ');
  const schema = { message: 'M', proto: `syntax = "proto3"; message M { ${declared} }` };
  const seeds = fc.sample(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), { seed: 1, numRuns: 200 });
  const rows = [0n, -1n, 2n ** 31n, 2n ** 53n + 1n, 2n ** 63n, 2n ** 63n - 1n, ...seeds].map((seed, row) =>
    types.map((type) =>
      BigInt[/^[uf]/.test(type) ? 'asUintN' : 'asIntN'](
        Number(type.slice(-2)),
        seed >> BigInt(row < 6 ? 0 : row % 60),
      ),
    ),
  );
  const texts = rows.map((row) => row.map((value, at) => `${fields[at]}: ${value}`).join(' '));
  const encoding = encodingOf(schema);
  for (const [at, record] of encodedByGoogle(schema, texts, skip).entries()) {
    expect(valuesOf(encoding, fields, record)).toEqual(rows[at].map(Number));
    expect(encoding.reader(fields).spellings(record).map(String)).toEqual(rows[at].map(String));
  }
});

test('reads the defaults, groups and extensions of proto2', ({ skip }) => {
  const schema = {
    message: 'transit.Feed',
    imports: {
      'transit.proto': `syntax = "proto2"; package transit;
        message Feed {
          enum Mode { FULL = 3; PARTIAL = 4; }
          required string version = 1; optional Mode mode = 2 [default = PARTIAL]; optional Mode bare = 3;
          optional float limit = 4 [default = 0.1]; optional double most = 5 [default = -inf];
          repeated group TripLeg = 6 { optional int32 id = 1; optional group Via = 2 { optional string name = 1; } }
          extensions 1000 to 1999;
        }`,
    },
    proto: `syntax = "proto2"; import "transit.proto";
      message Train { optional string id = 1; } extend transit.Feed { optional Train train = 1001; }
      message Main { optional transit.Feed feed = 1; }`,
  };
  const text =
    'version: "2" TripLeg { id: 1 Via { name: "x" } } TripLeg {} TripLeg { id: 3 } [train] { id: "A" }';
  const [record] = encodedByGoogle(schema, [text], skip);
  const encoding = encodingOf(schema);
  expectValues(encoding, record, {
    version: '2',
    mode: 'PARTIAL',
    bare: undefined,
    limit: Math.fround(0.1),
    most: -Infinity,
    tripleg: [{ id: 1, via: { name: 'x' } }, {}, { id: 3 }],
    'tripleg.0.via.name': 'x',
    'train.id': 'A',
  });
  expect(itemsOf(encoding, 'tripleg', 'id', record)).toEqual([1, undefined, 3]);
  const older = encodingOf({ message: 'M', proto: 'message M { optional string version = 1; }' });
  expectValues(older, record, { '.': { version: '2' } });
});

test.for(['2023', '2024'])('follows the features of edition %s', (edition, { skip }) => {
  const schema = {
    message: 'M',
    proto: `edition = "${edition}"; option features.field_presence = IMPLICIT;
      ${edition === '2024' ? 'export' : ''} message M {
        int32 a = 1; int32 b = 2 [features.field_presence = EXPLICIT];
        M inner = 3 [deprecated = true, features.message_encoding = DELIMITED];
      }`,
  };
  const [record] = encodedByGoogle(schema, ['inner { b: 4 }'], skip);
  expectValues(encodingOf(schema), record, { a: 0, b: undefined, 'inner.b': 4, inner: { a: 0, b: 4 } });
});

test("reads Confluent's decimal", () => {
  const proto = `syntax = "proto3"; import "confluent/meta.proto"; import "confluent/type/decimal.proto";
    message M { confluent.type.Decimal price = 1 [(confluent.field_meta) = { params: [{ key: "scale", value: "2" }] }]; }`;
  expectValues(encodingOf({ proto, message: 'M' }), hex('0a06 0a02fb2e 1802'), {
    price: -12.34,
    'price.scale': 2,
  });
});

test('finds the items of lists', ({ skip }) => {
  const [record] = reports(skip);
  expect(itemsOf(report, 'stops', 'name', record)).toEqual(['a', '', 'c']);
  expect(itemsOf(report, 'stops.delays', '.', record)).toEqual([-3, 4, 5]);
  expect(itemsOf(report, 'stops.2.delays', '.', record)).toEqual([5]);
  expect(itemsOf(report, 'extra.a.b', 'on', record)).toEqual([undefined, undefined, false]);
  expect(itemsOf(report, 'towed.towed.stops', '.', record)).toEqual([]);
  expect(itemsOf(report, 'by_id.7.delays', '.', record)).toEqual([]);
  expect(itemsOf(report, 'extra.a.b.0', '.', record).detail).toBe('extra.a.b.0 is not a list');
  expect(itemsOf(report, 'stops.late', '.', hex(''))).toEqual({
    reason: 'missing-field',
    detail: 'stops.late is missing; fleet.Report.Stop has "name", "delays" (a list), "at"',
  });
  for (const path of ['.', 'speed', 'position', 'labels'])
    expect(itemsOf(report, path, '.', hex('')).detail).toMatch(
      /is not a list; fleet.Report has "vehicle_id"/,
    );
});

test.each([
  ['0801', 'the field vehicle_id of fleet.Report has wire type 0, where its type needs 2'],
  ['0a05 61', 'field 1 has a length of 5, but 1 bytes are left'],
  ['25 0000', 'it ends in the middle of a field'],
  ['28', 'it ends in the middle of a field'],
  ['4a03 000000', 'it ends in the middle of a field'],
  ['a306 0801', 'it ends in the middle of a field'],
  ['a306 ac06', 'a group ends that has not begun'],
  ['28 ffffffffffffffffffff01', 'a number runs over 64 bits'],
  ['0a ffffffff7f', 'a tag or a length runs over 32 bits'],
  ['0000', 'a field has the number 0'],
  ['0f', 'there is no wire type 7'],
  ['0a01 ff', 'the string vehicle_id is not UTF-8'],
])('rejects %s', (bytes, cause) => {
  for (const fields of [['vehicle_id', 'readings.0'], ['.']])
    expect(valuesOf(report, fields, hex(bytes))).toEqual({
      reason: 'undecodable',
      detail: `not Protobuf of fleet.Report: ${cause}`,
    });
});

test('limits the depth and the size of what it builds', () => {
  let nested = hex('');
  for (let depth = 0; depth < 300; depth++) {
    const writer = new ByteWriter();
    writer.varint(3000 * 8 + 2);
    writer.varint(nested.length);
    writer.raw(nested);
    nested = writer.take();
  }
  expect(valuesOf(report, ['.'], nested)).toEqual(TOO_DEEP);
  expect(valuesOf(report, ['speed'], hex('a306'.repeat(100_000)))).toEqual(TOO_DEEP);
  expect(valuesOf(report, ['stops'], hex('5a00'.repeat(300_000))).reason).toBe('too-large');
});

test.each([
  ['00 08', { indexes: [0], start: 2 }],
  ['02 00', { indexes: [0], start: 3 }],
  ['04 02 8001 08', { indexes: [1, 64], start: 5 }],
  ['', undefined],
  ['04 02', undefined],
  ['01', undefined],
  ['02 01', undefined],
])('reads the message indexes "%s"', (text, expected) => {
  const bytes = hex(`ff ${text} 00`);
  expect(readMessageIndexes(bytes, 1, bytes.length - 1)).toEqual(expected);
});
