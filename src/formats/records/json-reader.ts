import { messageOf } from '../../support/errors.js';
import { type Rejection, undecodable } from '../fields/rejection.js';
import { type FieldReader, unlessGarbled } from './field-reader.js';
import { JsonShapes } from './json-shapes.js';
import { MAX_NESTING, nestsTooDeep, TOO_DEEP } from './limits.js';
import { pickerOf } from './paths.js';
import type { RawColumn } from './raw-column.js';
import { NEWEST } from './reading-rules.js';

const NUMBER = /[\d.eE+-]+/y;
/** Learning a shape costs as much as parsing about ten records, so only a share of unknown records is learnt from. */
const LEARNING = { atOnce: 64, thenOneIn: 100 };

/**
 * Puts quotes around each number in valid JSON. Strings are skipped with a loop, because a regular expression would
 * overflow the stack on a string with millions of escapes.
 */
function withNumbersQuoted(json: string): string {
  let result = '';
  let copied = 0;
  for (let at = 0; at < json.length; at++) {
    const character = json[at];
    if (character === '"') {
      for (at++; json[at] !== '"'; at++) if (json[at] === '\\') at++;
    } else if (character === '-' || (character >= '0' && character <= '9')) {
      NUMBER.lastIndex = at;
      NUMBER.test(json);
      result += `${json.slice(copied, at)}"${json.slice(at, NUMBER.lastIndex)}"`;
      copied = NUMBER.lastIndex;
      at = copied - 1;
    }
  }
  return result + json.slice(copied);
}

export class JsonReader implements FieldReader {
  private readonly pick: (record: unknown) => unknown[];
  private readonly shapes: JsonShapes;
  private parsed = 0;

  constructor(fields: readonly string[], rules = NEWEST) {
    this.pick = pickerOf(fields, rules);
    this.shapes = new JsonShapes(this.pick);
  }

  scan(bytes: Buffer, start: number, end: number, columns: readonly RawColumn[], row: number): boolean {
    return this.shapes.scan(bytes, start, end, columns, row);
  }

  values(bytes: Buffer, start: number, end: number): unknown[] | Rejection {
    let record: unknown;
    try {
      record = JSON.parse(bytes.toString('utf8', start, end));
    } catch (error) {
      return undecodable(`not JSON: ${messageOf(error)}`);
    }
    // Each level of nesting takes two brackets, so a short record needs no check.
    if (end - start > 2 * MAX_NESTING && nestsTooDeep(record)) return TOO_DEEP;
    if (++this.parsed <= LEARNING.atOnce || this.parsed % LEARNING.thenOneIn === 0)
      this.shapes.learn(bytes.subarray(start, end));
    return unlessGarbled(this.pick(record), bytes, start, end);
  }

  spellings(record: Buffer): unknown[] {
    return this.pick(JSON.parse(withNumbersQuoted(record.toString())));
  }

  names(record: Buffer): string[] {
    const parsed: unknown = JSON.parse(record.toString());
    return typeof parsed === 'object' && parsed !== null ? Object.keys(parsed) : [];
  }
}
