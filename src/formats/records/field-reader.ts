import { isUtf8 } from 'node:buffer';
import { quote } from '../../support/errors.js';
import type { CellStyle } from '../fields/field.js';
import { type FILTERED, missing, type Rejection, undecodable } from '../fields/rejection.js';
import type { RawColumn } from './raw-column.js';
import type { RecordColumns } from './record-columns.js';

export const NOT_UTF8 = undecodable('the text is not UTF-8');

/** Reads a fixed list of fields from records. The outcome depends on the record alone. */
export interface FieldReader {
  /** The style of each field, if it was detected from a file. */
  readonly styles?: readonly CellStyle[];
  /**
   * Fetches the schemas of these records. A registry outage throws, and rejects no record. Ids that the registry lacks
   * are added to `unknownSchemas`, and ids already in that set are not requested.
   */
  prepare?(records: RecordColumns, unknownSchemas: Set<number>): Promise<void>;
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

/** Extends a missing-field rejection with the names of the fields that the record does have. */
export function withNames(rejection: Rejection, reader: FieldReader, record: Buffer): Rejection {
  const names = rejection.reason === 'missing-field' ? (reader.names?.(record) ?? []) : [];
  // A field that is there with no value has not been misnamed.
  if (names.length === 0 || names.some((name) => missing(name).detail === rejection.detail)) return rejection;
  return {
    ...rejection,
    detail: `${rejection.detail}; the record has ${names.slice(0, 20).map(quote).join(', ')}`,
  };
}
