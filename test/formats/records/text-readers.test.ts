import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { missing } from '../../../src/formats/fields/rejection.js';
import { joinCsvRow, splitCsvRow } from '../../../src/formats/records/csv.js';
import { CsvReader } from '../../../src/formats/records/csv-reader.js';
import { JsonReader } from '../../../src/formats/records/json-reader.js';
import { readNumbers, recordsOf, sourceOf, withoutScan } from '../../support/readers.js';

/** The numbers or the reason. The record lies between digits, which a reader must not run into. */
function outcome(reader, text) {
  const bytes = Buffer.from(`7${text}7"}`);
  const result = readNumbers(reader, 2, bytes, 1, bytes.length - 3);
  return result.reason ?? result;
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
      expect(outcome(reader, cells.join())).toEqual(outcome(withoutScan(reader), cells.join()));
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

  test('a missing field is told with the names that the record has, unless it is one of them', () => {
    const detailOf = (text) =>
      sourceOf(new JsonReader(['v'])).explain(missing('v'), recordsOf(Buffer.from(text)), 0).detail;
    expect(['{"w":1}', '{"v":null}'].map(detailOf)).toEqual([
      'v is missing; the record has "w"',
      'v is missing',
    ]);
  });

  test("a path never reaches JavaScript's own properties", () => {
    expect(outcome(new JsonReader(['a.length', 'x']), '{"x":1,"a":[1]}')).toBe('missing-field');
    expect(outcome(new JsonReader(['constructor.length', 'x']), '{"x":1}')).toBe('missing-field');
  });
});
