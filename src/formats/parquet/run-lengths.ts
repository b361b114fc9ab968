// hyparquet's decoder follows a damaged run past the end of its output.
import type { ByteReader } from '../../support/bytes.js';
import { CorruptDataError } from '../../support/errors.js';

const MOST_BITS = 25;

/** Fills the output from Parquet's mix of repeated and bit-packed runs, and throws for a value over `most`. */
export function readRuns(
  reader: ByteReader,
  bits: number,
  most: number,
  output: Uint8Array | Int32Array,
): void {
  if (bits > MOST_BITS) throw new CorruptDataError(`an index has ${bits} bits`);
  const { bytes } = reader;
  const mask = (1 << bits) - 1;
  for (let filled = 0; filled < output.length;) {
    const header = reader.varint();
    const isPacked = header % 2 === 1;
    const end = Math.min(output.length, filled + (isPacked ? (header - 1) * 4 : header / 2)) | 0;
    let highest = 0;
    if (isPacked) {
      // Some writers leave out the padding of the last run.
      let at = reader.skip(Math.ceil(((end - filled) * bits) / 8));
      for (let held = 0, word = 0; filled < end; held -= bits, word >>>= bits) {
        for (; held < bits; held += 8) word |= bytes[at++] << held;
        const value = word & mask;
        if (value > highest) highest = value;
        output[filled++] = value;
      }
    } else {
      for (let shift = 0; shift < bits; shift += 8) highest += reader.byte() * 2 ** shift;
      output.fill(highest, filled, end);
      filled = end;
    }
    if (highest > most) throw new CorruptDataError('a level or an index is out of range');
  }
}
