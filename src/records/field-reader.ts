import { quote } from '../support/errors.js';
import type { RecordColumns } from './record-columns.js';

export type RejectReason =
  | 'undecodable'
  | 'too-large'
  | 'unknown-schema'
  | 'missing-field'
  | 'not-a-number'
  | 'value-too-large'
  | 'out-of-bounds';

export interface Rejection {
  reason: RejectReason;
  detail: string;
}

/** Reads a fixed list of numeric fields from records. The outcome depends on the record alone. */
export interface FieldReader {
  /**
   * Fetches the schemas of these records. An outage is an error here, not a rejection. Those that do not
   * exist are added to `unknownSchemas`, and those that are in it are not asked for.
   */
  prepare?(records: RecordColumns, unknownSchemas: Set<number>): Promise<void>;
  /** Sets one finite number in `into` for each field, or says why it cannot. */
  read(bytes: Buffer, start: number, end: number, into: Float64Array): Rejection | undefined;
}

export function undecodable(detail: string): Rejection {
  return { reason: 'undecodable', detail };
}

/** Stricter than `Number`, which also takes `0x10` and the empty string. */
const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?$/;

/** The rule for all formats: a field holds a finite number, or text that spells one. */
export function storeNumbers(
  fields: readonly string[],
  values: readonly unknown[],
  into: Float64Array,
): Rejection | undefined {
  for (let index = 0; index < fields.length; index++) {
    const raw = values[index];
    if (typeof raw === 'number' && Number.isFinite(raw)) {
      into[index] = raw;
      continue;
    }
    const value = typeof raw === 'string' ? raw.trim() : raw;
    if (value === undefined || value === null || value === '') {
      return { reason: 'missing-field', detail: `${fields[index]} is missing` };
    }
    const number = typeof value === 'string' && DECIMAL.test(value) ? Number(value) : value;
    if (typeof number !== 'number' || !Number.isFinite(number)) {
      return {
        reason: 'not-a-number',
        detail: `${fields[index]} is ${describe(value)}, not a finite number`,
      };
    }
    into[index] = number;
  }
  return undefined;
}

function describe(value: unknown): string {
  if (typeof value === 'string') return quote(value);
  if (typeof value === 'number' || typeof value === 'boolean') return String(value);
  return Array.isArray(value) ? 'a list' : 'an object';
}
