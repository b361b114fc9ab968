import { MAX_RECORD_BYTES } from '../records/limits.js';
import { RecordColumns } from '../records/record-columns.js';
import type { Bytes } from './peek.js';

export const LINE_FEED = 0x0a;
export const CARRIAGE_RETURN = 0x0d;
export const SPACE = 0x20;
export const QUOTE = 0x22;

/** Finds where the records of one format begin and end. */
export interface Splitter {
  /** The line on which the bytes not yet consumed start. */
  line: number;
  /** Adds the whole records in `records.bytes`, and returns how many bytes it has consumed. */
  split(records: RecordColumns, atEnd: boolean): number;
}

/** Suggests what to do about a record that is too long, given its start. */
type Advise = (start: Buffer) => string | undefined;

/** Throws if the start of a record is already over the limit. */
export function checkUnfinished(start: Buffer, { line }: Splitter, advise?: Advise): void {
  if (start.length <= MAX_RECORD_BYTES) return;
  const advice = advise?.(start) ?? 'is a quote or bracket not closed?';
  throw new Error(`the record on line ${line} runs over ${MAX_RECORD_BYTES / 2 ** 20} MiB; ${advice}`);
}

export async function* splitRecords(
  bytes: Bytes,
  splitter: Splitter,
  advise?: Advise,
): AsyncGenerator<RecordColumns> {
  let rest: Buffer = Buffer.alloc(0);
  let expected = 0;
  for await (const chunk of bytes) {
    const records = new RecordColumns(rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk, expected);
    rest = records.bytes.subarray(splitter.split(records, false));
    expected = Math.ceil(records.length * 1.1);
    yield records;
    checkUnfinished(rest, splitter, advise);
  }
  const last = new RecordColumns(rest);
  splitter.split(last, true);
  yield last;
}

/** Tests whether a line ends with this byte. In a CR LF pair, only the LF counts. */
export function endsLine(bytes: Buffer, at: number): boolean {
  return bytes[at] === LINE_FEED || (bytes[at] === CARRIAGE_RETURN && bytes[at + 1] !== LINE_FEED);
}

export function countLines(bytes: Buffer, start: number, end: number): number {
  let lines = 0;
  for (let at = start; at < end; at++) if (bytes[at] <= CARRIAGE_RETURN && endsLine(bytes, at)) lines++;
  return lines;
}
