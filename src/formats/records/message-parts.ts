// Finds the key and the headers of a message from a log. They lie in the same buffer as its value.
import { ByteReader } from '../../support/bytes.js';
import { CorruptDataError } from '../../support/errors.js';
import { ENVELOPE_SIZE, type RecordColumns } from './record-columns.js';

const reader = new ByteReader(Buffer.alloc(0));

/** Gives undefined for a message without a key. The result shares the messages' memory. */
export function keyOf({ bytes, envelopes }: RecordColumns, index: number): Buffer | undefined {
  const start = envelopes?.[ENVELOPE_SIZE * index] ?? -1;
  return start < 0 ? undefined : bytes.subarray(start, envelopes?.[ENVELOPE_SIZE * index + 1]);
}

/** Gives the value of a message's last header of some name, or undefined if that is absent or null. */
export function headerOf(
  { bytes, ends, envelopes }: RecordColumns,
  index: number,
  name: Buffer,
): Buffer | undefined {
  // The headers follow the value, and start with their count.
  if (!envelopes || bytes[ends[index]] === 0) return undefined;
  reader.bytes = bytes;
  reader.position = ends[index];
  reader.end = envelopes[ENVELOPE_SIZE * index + 2];
  let found: Buffer | undefined;
  try {
    for (let left = reader.zigzag(); left > 0; left--) {
      const nameStart = reader.skip(reader.zigzag());
      const isWanted = name.compare(bytes, nameStart, reader.position) === 0;
      const length = reader.zigzag();
      const start = reader.skip(Math.max(0, length));
      if (isWanted) found = length < 0 ? undefined : bytes.subarray(start, start + length);
    }
  } catch (error) {
    // A broker does not look into a compressed batch, so a producer's damaged headers must not stop a layer.
    if (!(error instanceof CorruptDataError)) throw error;
  }
  return found;
}
