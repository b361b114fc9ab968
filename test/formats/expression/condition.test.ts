import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compileCondition } from '../../../src/formats/expression/condition.js';
import { ExpressionError, parseExpression } from '../../../src/formats/expression/syntax.js';
import { BatchFields } from '../../../src/formats/records/batch-fields.js';
import { fieldsOfRecord } from '../../support/readers.js';

const RECORD = {
  mag: '2.5',
  'p.kind': 'Quake',
  'two words': 3,
  ok: 'yes',
  day: '2024-03-04',
  ip: '10.0.0.7',
  gap: null,
};

function holds(source) {
  const fields = new BatchFields(
    { day: { type: 'date' }, ip: { type: 'ipv4' } },
    Object.keys(RECORD),
    undefined,
  );
  fieldsOfRecord(fields, { values: () => Object.values(RECORD) }, Buffer.alloc(0));
  return compileCondition(parseExpression(source), fields)(0);
}

test.each([
  ['mag >= 2', true],
  ['1 + 2 * mag == 6 and -mag < 0', true],
  ['10 - 3 - 2 = 5 && 7 % 4 <> 2', true],
  ['p.kind == "Quake" AND ok', true],
  ["lower(p.kind) in ('blast', 'quake')", true],
  ['`two words` not in [1, 3]', false],
  ['not mag > 3 or false', true],
  ['day >= date("2024-03-04") && day < date("5 March 2024")', true],
  ['ip > ipv4("10.0.0.0") and starts_with(p.kind, "Q")', true],
  ['gap > 1', false],
  ['not (gap > 1)', false],
  ['gap > 1 or ok', true],
  ['not (gap > 1 and false)', true],
  ['not defined(gap) and defined(mag)', true],
  ['mag / 0 > 0', false],
  ['constructor.name == "Object" or __proto__ == 1', false],
])('%s is %s', (source, expected) => expect(holds(source)).toBe(expected));

test.each([
  ['mag >', 'a value or a name is missing before the end, at character 6'],
  ['mag 2', 'an operator is missing before "2", at character 5'],
  ['(mag > 2', '")" is missing before the end'],
  ['kind == "a', 'a quote is not closed, at character 9'],
  ['mag + 1', 'a number stands where true or false is needed'],
  ['day > "2024"', 'text stands where a number is needed, at character 7'],
  ['day > date("03/04/2024")', 'this date has no clear value'],
  ['process.exit(1)', '"process.exit" is none of the functions abs'],
  ['mag > 1; 2', '";" has no meaning'],
  ['day > 2024-01-01', 'a date is written as date('],
  ['"mag" <> \'a\'', 'it compares constants'],
  ['date(p.kind) > 1', 'give a column this type under fields'],
  ['abs(1, 2) > 0', 'abs takes 1 argument'],
  [`${'('.repeat(60)}ok${')'.repeat(60)}`, 'it nests deeper than 50'],
])('%s is refused', (source, message) => expect(() => holds(source)).toThrow(message));

test('any text gives an answer or a clear error', () => {
  const piece = fc.constantFrom(
    ...'mag ok gap 1 "a" ( ) [ ] , + - ! not and or in == < abs defined ` " \\ .'.split(' '),
  );
  const property = fc.property(fc.array(piece), (pieces) => {
    try {
      return typeof holds(pieces.join(' ')) === 'boolean';
    } catch (error) {
      return error instanceof ExpressionError;
    }
  });
  fc.assert(property, { seed: 5, numRuns: 20_000 });
});
