import avro from 'avsc';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { avroSource, readNumbers } from '../../support/readers.js';

const record = (name, fields) => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([field, type]) => ({ name: field, type })),
});
const FRAME = Buffer.from([0, 0, 0, 0, 1]);

async function readerFor(schema, fields, references = []) {
  const reader = await avroSource(fields, schema, references);
  return (body, frame = FRAME) => {
    const bytes = Buffer.concat([frame, body, Buffer.alloc(64, 2)]);
    const result = readNumbers(reader, fields.length, bytes, 0, bytes.length - 64);
    return result.reason ?? result;
  };
}

const EVERYTHING = record('Everything', {
  flag: 'boolean',
  tags: { type: 'array', items: 'string' },
  kind: { type: 'enum', name: 'Kind', symbols: ['A', 'B'] },
  place: record('Place', {
    hash: { type: 'fixed', name: 'Hash', size: 3 },
    at: { type: 'array', items: 'double' },
  }),
  extra: { type: 'map', values: ['null', 'bytes', 'int'] },
  chain: record('Link', { next: ['null', 'Link'] }),
  size: ['null', 'float', 'string'],
  time: { type: 'long', logicalType: 'timestamp-micros' },
});

test('fields of any kind and depth equal what avsc wrote', async () => {
  const read = await readerFor(EVERYTHING, ['place.at.1', 'extra.depth', 'size', 'time']);
  const writer = avro.Type.forSchema(EVERYTHING);
  const finite = { noNaN: true, noDefaultInfinity: true };
  const time = fc.integer().map((n) => n * 1_000_003);
  const property = fc.property(
    fc.array(fc.string()),
    fc.double(finite),
    fc.integer(),
    fc.float(finite),
    time,
    fc.boolean(),
    (tags, at, depth, size, time, asText) => {
      const value = {
        flag: true,
        tags,
        kind: 'B',
        place: { hash: Buffer.from('abc'), at: [0, at, 3] },
        extra: { a: null, depth, b: Buffer.from(tags.join()) },
        chain: { next: { next: null } },
        size: asText ? String(size + 0) : size + 0,
        time,
      };
      expect(read(writer.toBuffer(value))).toEqual([at, depth, size + 0, time]);
    },
  );
  fc.assert(property, { seed: 8, numRuns: 500 });
});

test('decimals are scaled, in bytes and in fixed, of either sign', async () => {
  const decimal = { logicalType: 'decimal', precision: 9, scale: 6 };
  const schema = record('D', {
    x: ['null', { type: 'bytes', ...decimal }],
    y: { type: 'fixed', name: 'F', size: 4, ...decimal },
  });
  const x = Buffer.alloc(4);
  const y = Buffer.alloc(4);
  x.writeInt32BE(-73_985_664);
  y.writeInt32BE(40_748_441);
  const read = await readerFor(schema, ['x', 'y']);
  expect(read(avro.Type.forSchema(schema).toBuffer({ x, y }))).toEqual([-73.985664, 40.748441]);
});

test('longs beyond 2^53 keep their sign and size, and do not upset the fields after them', async () => {
  const read = await readerFor(record('L', { id: 'long', x: 'int' }), ['id', 'x']);
  expect(read(Buffer.from('ffffffffffffffffff0106', 'hex'))).toEqual([-(2 ** 63), 3]);
});

test('a default that Java allows and avsc does not is no obstacle', async () => {
  const schema = {
    type: 'record',
    name: 'R',
    fields: [{ name: 'x', type: ['double', 'null'], default: null }],
  };
  expect((await readerFor(schema, ['x']))(Buffer.from('00000000000000f03f', 'hex'))).toEqual([1]);
});

test('each kind of bad record gets its reason', async () => {
  const schema = record('P', { x: ['null', 'double'] });
  const read = await readerFor(schema, ['x']);
  const body = (x) => avro.Type.forSchema(schema).toBuffer({ x });
  expect(read(body(null))).toBe('missing-field');
  expect(read(body(NaN))).toBe('not-a-number');
  expect(read(body(1).subarray(0, 5))).toBe('undecodable');
  expect(read(Buffer.concat([body(1), body(1)]))).toBe('undecodable');
  expect(read(Buffer.from('{"x":1}'), Buffer.alloc(0))).toBe('undecodable');
  expect(read(body(1), Buffer.from([0, 0, 0, 0, 2]))).toBe('unknown-schema');
});

test('a huge count or a deep chain is dealt with at once', async () => {
  const huge = Buffer.from('feffffffffffff0f', 'hex');
  expect((await readerFor(record('A', { a: { type: 'array', items: 'int' }, x: 'int' }), ['x']))(huge)).toBe(
    'undecodable',
  );
  const nulls = await readerFor(record('N', { a: { type: 'array', items: 'null' }, x: 'int' }), ['x']);
  expect(nulls(Buffer.concat([huge, Buffer.from([0, 4])]))).toEqual([2]);
  const chain = await readerFor(record('C', { next: ['null', 'C'], x: 'int' }), ['x']);
  expect(chain(Buffer.alloc(100_000, 2))).toBe('undecodable');
});

test('random bytes are rejected and never throw', async () => {
  const read = await readerFor(EVERYTHING, ['place.at.1', 'size']);
  fc.assert(
    fc.property(
      fc.uint8Array({ maxLength: 40 }),
      (bytes) => void expect(read(Buffer.from(bytes))).toBeTypeOf('string'),
    ),
    { seed: 9, numRuns: 5000 },
  );
});
