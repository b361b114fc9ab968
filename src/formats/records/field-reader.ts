import { isUtf8 } from 'node:buffer';
import type { CellStyle } from '../fields/field.js';
import { type FILTERED, type Rejection, undecodable } from '../fields/rejection.js';
import type { RawColumn } from './raw-column.js';

export const NOT_UTF8 = undecodable('the text is not UTF-8');

/** Reads a fixed list of fields from records. The outcome depends on the record alone. */
export interface FieldReader {
  /** The style of each field, if it was detected from a file. */
  readonly styles?: readonly CellStyle[];
  /** Returns the record's value for each field. This method defines how the format is read. */
  values(bytes: Buffer, start: number, end: number): unknown[] | Rejection | typeof FILTERED;
  /**
   * Writes the same values as `values` to one row of the columns, without allocating objects. Returns false to leave
   * the record to `values`.
   */
  scan?(bytes: Buffer, start: number, end: number, columns: readonly RawColumn[], row: number): boolean;
  /** Returns the values with each number as its original text, which parsing loses for `1.10` or a long id. */
  spellings?(record: Buffer): unknown[];
  /** Lists a record's field names, for use in a message. */
  names?(record: Buffer): string[];
}

/** Returns the values, or a rejection if invalid UTF-8 has garbled a character in any of them. */
export function unlessGarbled(
  values: unknown[],
  bytes: Buffer,
  start: number,
  end: number,
): unknown[] | Rejection {
  const isSuspect = values.some((value) => typeof value === 'string' && value.includes('\ufffd'));
  return isSuspect && !isUtf8(bytes.subarray(start, end)) ? NOT_UTF8 : values;
}
