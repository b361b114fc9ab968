// Scanning a record's bytes must give what JSON.parse gives, whatever shapes the reader has met before.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { JsonReader } from '../../../src/formats/records/json-reader.js';
import { isSoundText, RawColumn } from '../../../src/formats/records/raw-column.js';

const FIELDS = ['x', 'p.y', 'p.list.1', 'é'];

const scalar = fc.oneof(
  fc.integer().map((n) => String(n / 1000)),
  fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
  fc.constantFrom('0', '-0', '1E+2', '1e999', '0.10', '12345678901234567890', 'null', 'true', 'false'),
  fc.string({ unit: fc.constantFrom(...'ab {}[]:,"\\\n\u0001é😀\ufffd'), maxLength: 9 }).map(JSON.stringify),
  fc.constantFrom('"\\u00e9\\/"', '"\\ud83d"', '"12.5"'),
);
const space = fc.constantFrom('', '', '', ' ', '\n\t', '\r\n');
const key = fc.constantFrom(
  'x',
  'x',
  'X',
  '\\u0078',
  'p',
  'p',
  'y',
  'p.y',
  'list',
  'é',
  '\\u00e9',
  '',
  'a\\"b',
  '__proto__',
);
/** JSON with `#` for each scalar. Keys come in any order, and may be missing or repeated. */
const { object: shape } = fc.letrec((tie) => ({
  value: fc.oneof({ maxDepth: 3 }, { weight: 4, arbitrary: fc.constant('#') }, tie('object'), tie('array')),
  array: fc
    .array(fc.tuple(space, tie('value')), { maxLength: 3 })
    .map((items) => `[${items.map((item) => item.join(''))}]`),
  object: fc
    .array(fc.tuple(space, key, space, space, tie('value'), space), { maxLength: 5 })
    .map((pairs) => `{${pairs.map(([a, name, b, c, value, d]) => `${a}"${name}"${b}:${c}${value}${d}`)}}`),
}));
const damage = fc.option(
  fc.tuple(
    fc.nat(),
    fc.nat(2),
    fc.array(fc.constantFrom(...Buffer.from(',}{]": 0.e-\\ut\t'), 0xff, 0xc3), { maxLength: 1 }),
  ),
  { freq: 2 },
);

/** The documented rule: a key as it is, then a path, then the one key that differs only in case. */
function pickedByParse(bytes) {
  const record = JSON.parse(bytes.toString());
  const member = (parent, name) =>
    parent && typeof parent === 'object' && Object.hasOwn(parent, name) ? parent[name] : undefined;
  return FIELDS.map((field) => {
    const alike = Object.keys(record ?? {}).filter(
      (name) => name.toLowerCase().replace(/[\s_-]/g, '') === field,
    );
    const loose = alike.length === 1 ? member(record, alike[0]) : undefined;
    return (
      member(record, field) ??
      field.split('.').reduce(member, record) ??
      (Object.hasOwn(record, field) ? undefined : loose) ??
      undefined
    );
  });
}

test('other key orders, white space, escapes, missing and repeated keys, and damage are read as JSON.parse reads them', () => {
  const columns = FIELDS.map(() => new RawColumn());
  const counts = { records: 0, scanned: 0, found: 0 };
  const record = fc.tuple(fc.nat(), fc.array(scalar, { minLength: 1, maxLength: 6 }), damage);
  const property = fc.property(
    fc.array(shape, { minLength: 1, maxLength: 4 }),
    fc.array(record, { minLength: 30, maxLength: 30 }),
    (shapes, records) => {
      const reader = new JsonReader(FIELDS);
      for (const [choice, scalars, change] of records) {
        let used = 0;
        const whole = [
          ...Buffer.from(
            shapes[choice % shapes.length].replaceAll('#', () => scalars[used++ % scalars.length]),
          ),
        ];
        const own = Buffer.from(
          change ? whole.toSpliced(change[0] % whole.length, change[1], ...change[2]) : whole,
        );
        // Records share a buffer, so this one lies between bytes that would continue it.
        const bytes = Buffer.concat([Buffer.from('{"'), own, Buffer.from('1"}}')]);
        counts.records++;
        if (!reader.scan(bytes, 2, 2 + own.length, columns, 7)) {
          reader.values(bytes, 2, 2 + own.length);
          continue;
        }
        const scanned = columns.map((column) => column.valueAt(7, bytes));
        expect(scanned, own.toString()).toEqual(pickedByParse(own));
        expect(reader.values(bytes, 2, 2 + own.length), 'it is not rejected').toHaveLength(FIELDS.length);
        counts.scanned++;
        counts.found += scanned.filter((value) => value !== undefined).length;
      }
    },
  );
  fc.assert(property, { seed: 12, numRuns: 3000 });
  expect(counts.scanned / counts.records).toBeGreaterThan(0.3);
  expect(counts.found).toBeGreaterThan(5000);
});

test('a stream whose keys never repeat is still read, in bounded memory, and a later shape is learnt', () => {
  const reader = new JsonReader(['x']);
  const columns = [new RawColumn()];
  const read = (text) => {
    const bytes = Buffer.from(text);
    return reader.scan(bytes, 0, bytes.length, columns, 0)
      ? 'scanned'
      : reader.values(bytes, 0, bytes.length)[0];
  };
  for (let number = 0; number < 5000; number++) expect(read(`{"id ${number}":0,"x":${number}}`)).toBe(number);
  expect(Array.from({ length: 200 }, () => read('{"x":1}')).at(-1)).toBe('scanned');
});

test('text is sound if it is UTF-8 without the character that stands for bad bytes', () => {
  const byte = fc.constantFrom(
    0x41,
    0x80,
    0x8f,
    0x90,
    0x9f,
    0xa0,
    0xbd,
    0xbf,
    0xc1,
    0xc2,
    0xe0,
    0xed,
    0xef,
    0xf0,
    0xf4,
    0xf5,
  );
  const property = fc.property(fc.array(byte, { maxLength: 4 }), (list) => {
    const bytes = Buffer.from([...list, 0x80]);
    expect(isSoundText(bytes, 0, list.length)).toBe(
      !bytes.toString('utf8', 0, list.length).includes('\ufffd'),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 50_000 });
});
