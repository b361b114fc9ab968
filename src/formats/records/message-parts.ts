// Finds the key and the headers of a message from a log. They lie in the same buffer as its value.
import { ByteReader } from '../../support/bytes.js';
import { CorruptDataError } from '../../support/errors.js';
import { ENVELOPE_SIZE, type RecordColumns } from './record-columns.js';

/** Gives undefined for a message without a key. The result shares the messages' memory. */
export function keyOf({ bytes, envelopes }: RecordColumns, index: number): Buffer | undefined {
  const start = envelopes?.[ENVELOPE_SIZE * index] ?? -1;
  return start < 0 ? undefined : bytes.subarray(start, envelopes?.[ENVELOPE_SIZE * index + 1]);
}

/** Gives the value of a message's last header of some name, or undefined if that is absent or null. */
export function headerOf(messages: RecordColumns, index: number, name: Buffer): Buffer | undefined {
  return hasHeaders(messages, index)
    ? headersOf(messages, index).findLast(([own]) => own.equals(name))?.[1]
    : undefined;
}

export function headerNames(messages: RecordColumns, index: number): string[] {
  return hasHeaders(messages, index)
    ? [...new Set(headersOf(messages, index).map(([name]) => name.toString()))]
    : [];
}

/** The headers follow the value, and start with their count. */
function hasHeaders({ bytes, ends, envelopes }: RecordColumns, index: number): boolean {
  return envelopes !== undefined && bytes[ends[index]] !== 0;
}

function headersOf(
  { bytes, ends, envelopes }: RecordColumns,
  index: number,
): [name: Buffer, value?: Buffer][] {
  const reader = new ByteReader(bytes, ends[index], envelopes?.[ENVELOPE_SIZE * index + 2]);
  const headers: [Buffer, Buffer?][] = [];
  try {
    for (let left = reader.zigzag(); left > 0; left--) {
      const name = reader.raw(reader.zigzag());
      const length = reader.zigzag();
      headers.push([name, length < 0 ? undefined : reader.raw(length)]);
    }
  } catch (error) {
    // A broker does not look into a compressed batch, so a producer's damaged headers must not stop a layer.
    if (!(error instanceof CorruptDataError)) throw error;
  }
  return headers;
}
