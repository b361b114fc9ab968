import { isUtf8 } from 'node:buffer';
import { quote } from '../../support/errors.js';
import type { CellStyle } from '../fields/field.js';
import { type FILTERED, missing, type Rejection, undecodable } from '../fields/rejection.js';
import type { RawColumn } from './raw-column.js';
import type { RecordColumns } from './record-columns.js';

export const NOT_UTF8 = undecodable('the text is not UTF-8');

/** Reads a fixed list of fields from records. The outcome depends on the record alone. */
export interface FieldReader {
  /** One for each field, where a file has shown them. */
  readonly styles?: readonly CellStyle[];
  /**
   * Fetches the schemas of these records. An outage is an error here, not a rejection. Those that do not
   * exist are added to `unknownSchemas`, and those that are in it are not asked for.
   */
  prepare?(records: RecordColumns, unknownSchemas: Set<number>): Promise<void>;
  /** What the record holds in each field. This defines how the format is read. */
  values(bytes: Buffer, start: number, end: number): unknown[] | Rejection | typeof FILTERED;
  /** Puts the same into one row of columns, and makes no objects. It returns false to leave a record to `values`. */
  scan?(bytes: Buffer, start: number, end: number, columns: readonly RawColumn[], row: number): boolean;
  /** The values with each number as its text, where parsing loses that: `1.10`, or all the digits of a long id. */
  spellings?(record: Buffer): unknown[];
  /** The names that a record has, for a message. */
  names?(record: Buffer): string[];
}

/** The values, unless bad bytes have cost one of them a character. */
export function unlessGarbled(
  values: unknown[],
  bytes: Buffer,
  start: number,
  end: number,
): unknown[] | Rejection {
  const isSuspect = values.some((value) => typeof value === 'string' && value.includes('\ufffd'));
  return isSuspect && !isUtf8(bytes.subarray(start, end)) ? NOT_UTF8 : values;
}

/** Adds to the news of a missing field what the record has in its place. */
export function withNames(rejection: Rejection, reader: FieldReader, record: Buffer): Rejection {
  const names = rejection.reason === 'missing-field' ? (reader.names?.(record) ?? []) : [];
  // A field that is there with no value has not been misnamed.
  if (names.length === 0 || names.some((name) => missing(name).detail === rejection.detail)) return rejection;
  return {
    ...rejection,
    detail: `${rejection.detail}; the record has ${names.slice(0, 20).map(quote).join(', ')}`,
  };
}
