import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { CsvReader } from '../../src/records/csv-reader.js';
import { joinCsvRow, splitCsvRow } from '../../src/records/csv.js';
import { JsonReader } from '../../src/records/json-reader.js';

/** The numbers or the reason. The record lies between digits, which a reader must not run into. */
function outcome(reader, text, method = 'read') {
  const bytes = Buffer.from(`7${text}7"}`);
  const into = new Float64Array(2);
  return reader[method](bytes, 1, bytes.length - 3, into)?.reason ?? [...into];
}

describe('CSV', () => {
  const reader = new CsvReader(['x', 'y'], { columns: ['y', 'note', 'x', 'rest'], delimiter: ',' });

  test.each([
    ['2,a,1,b', [1, 2]],
    ['"2","a,""b""", -1.5e2 ,\r\n', [-150, 2]],
    ['.5,5" pipe,+3.,', [3, 0.5]],
    [
      '0.1234567890123456789,,12345678901234567890,',
      [Number('12345678901234567890'), Number('0.1234567890123456789')],
    ],
    [',a,1,b', 'missing-field'],
    ['NaN,a,1,b', 'not-a-number'],
    ['0x10,a,1,b', 'not-a-number'],
    ['1e999,a,1,b', 'not-a-number'],
    ['2,5,a,1,b', 'undecodable'],
    ['2,a,1', 'undecodable'],
    ['2,"a,1,b', 'undecodable'],
  ])('%j gives %j', (row, expected) => expect(outcome(reader, row)).toEqual(expected));

  test('the fast path agrees with the plain one', () => {
    const cell = fc.oneof(
      fc
        .tuple(fc.double({ min: -1e7, max: 1e7, noNaN: true }), fc.nat(17))
        .map(([number, digits]) => number.toFixed(digits)),
      fc.integer().map(String),
      fc.string({ unit: fc.constantFrom(...'0123-.e", '), maxLength: 5 }),
    );
    const property = fc.property(fc.array(cell, { minLength: 3, maxLength: 5 }), (cells) => {
      expect(outcome(reader, cells.join())).toEqual(outcome(reader, cells.join(), 'readAnyRow'));
    });
    fc.assert(property, { seed: 6, numRuns: 30_000 });
  });

  test('joined cells split back', () => {
    const cells = fc.array(fc.string({ unit: fc.constantFrom(...'a ",\n') }), { minLength: 1 });
    fc.assert(
      fc.property(cells, (row) => void expect(splitCsvRow(joinCsvRow(row), ',')).toEqual(row)),
      { seed: 7, numRuns: 2000 },
    );
  });

  test('a missing column lists those present, and an ambiguous one is refused', () => {
    expect(() => new CsvReader(['lon'], { columns: ['a', 'b'], delimiter: ',' })).toThrow(
      'no column is named "lon"; the columns are "a", "b"',
    );
    expect(() => new CsvReader(['a'], { columns: ['a', 'a'], delimiter: ',' })).toThrow(
      '2 columns are named "a"',
    );
  });
});

describe('JSON', () => {
  test.each([
    ['{"x":1,"p":{"at":[9,2]}}', [1, 2]],
    ['{"x":"1.5","p.at.1":2}', [1.5, 2]],
    ['{"x":null,"p":{"at":[9,2]}}', 'missing-field'],
    ['{"x":1,"p":{"at":"92"}}', 'missing-field'],
    ['{"x":true,"p":{"at":[9,2]}}', 'not-a-number'],
    ['{"x":[1],"p":{"at":[9,2]}}', 'not-a-number'],
    ['{"x":1e999,"p":{"at":[9,2]}}', 'not-a-number'],
    ['null', 'missing-field'],
    ['{"x":1', 'undecodable'],
    ['', 'undecodable'],
  ])('%s gives %j', (text, expected) =>
    expect(outcome(new JsonReader(['x', 'p.at.1']), text)).toEqual(expected),
  );

  test('the fast path agrees with the plain one, on good records and on damaged ones', () => {
    const reader = new JsonReader(['x', 'y']);
    const number = fc.oneof(
      fc.integer().map((n) => String(n / 1000)),
      fc.double({ noNaN: true }).map(String),
      fc.constantFrom('0', '-0', '007', '1.', '-', '.5'),
    );
    const other = fc.oneof(
      number,
      fc.constantFrom('null', 'true', '"a,}"', '"\\""', '"\t"', '[1]', '{"x":9}', '"4"'),
    );
    const pair = (keys, value) =>
      fc
        .tuple(fc.constantFrom(...keys), fc.constantFrom(':', ': '), value)
        .map(([key, colon, text]) => `"${key}"${colon}${text}`);
    const pairs = fc.tuple(
      pair(['x'], number),
      fc.array(pair(['a', 'x', 'xx', '', '\\u0079'], other), { maxLength: 2 }),
      pair(['y'], number),
    );
    const damage = fc.option(fc.tuple(fc.nat(40), fc.nat(2), fc.constantFrom('', ...',}{": 0')), { freq: 2 });
    let scanned = 0;
    const property = fc.property(pairs, fc.constantFrom(',', ', '), damage, (parts, comma, change) => {
      const characters = [...`{${parts.flat().join(comma)}}`];
      const text = (change ? characters.toSpliced(...change) : characters).join('');
      expect(outcome(reader, text), text).toEqual(outcome(reader, text, 'readAnyRecord'));
      scanned += Number(reader.scanner.scan(Buffer.from(text), 0, text.length, new Float64Array(2)));
    });
    fc.assert(property, { seed: 12, numRuns: 30_000 });
    expect(scanned).toBeGreaterThan(1000);
  });

  test("a path never reaches JavaScript's own properties", () => {
    expect(outcome(new JsonReader(['a.length', 'x']), '{"x":1,"a":[1]}')).toBe('missing-field');
    expect(outcome(new JsonReader(['constructor.length', 'x']), '{"x":1}')).toBe('missing-field');
  });
});
