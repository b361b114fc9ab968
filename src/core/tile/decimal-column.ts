// Encodes a column of sums of decimals without loss. Each sum is a whole number of tenths, hundredths or the like,
// plus a correction: the number of floats from that decimal to the sum. For example, 0.1 + 0.2 is one float above
// 0.3. See docs/formats.md.
import { type ByteReader, type ByteWriter, MAX_VARINT_BYTES } from '../../support/bytes.js';
import { CorruptDataError } from '../../support/errors.js';
import type { Bins, BinSpan } from '../aggregate/bins.js';

const SCALES = [1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9];
/** Beyond these limits, a decimal and its correction would take as many bytes as the float. */
const LARGEST_DIGITS = 2 ** 36;
const LARGEST_CORRECTION = 2 ** 10;
const SAMPLES = 16;

/**
 * The kinds of correction, stored in the low two bits of each number. A correction of 0 after `FOLLOWS` means that
 * the float itself comes next.
 */
const EXACT = 0;
const ONE_MORE = 1;
const ONE_LESS = 2;
const FOLLOWS = 3;

const floats = new Float64Array(2);
/** The low and the high half of each float, on a little-endian machine. */
const halves = new Uint32Array(floats.buffer);

/** Counts how many floats farther from zero `value` is than `decimal`. The count is huge if their signs differ. */
function correctionOf(value: number, decimal: number): number {
  floats[0] = value;
  floats[1] = decimal;
  return (halves[1] - halves[3]) * 2 ** 32 + (halves[0] - halves[2]);
}

function corrected(decimal: number, correction: number): number {
  floats[0] = decimal;
  const low = halves[0] + correction;
  halves[0] = low;
  halves[1] += Math.floor(low / 2 ** 32);
  return floats[0];
}

function fits(value: number, scale: number): boolean {
  const digits = Math.round(value * scale) + 0;
  return (
    Math.abs(digits) < LARGEST_DIGITS && Math.abs(correctionOf(value, digits / scale)) <= LARGEST_CORRECTION
  );
}

/** Returns the decimal places that a sample of the column needs, or -1 unless most of the sample is decimals. */
function placesOf({ bins: { states, stateSize }, start, end }: BinSpan, part: number): number {
  const step = Math.ceil((end - start) / SAMPLES);
  let places = 0;
  let lead = 0;
  for (let bin = start; bin < end && lead > -3; bin += step) {
    let needed = places;
    while (needed < SCALES.length && !fits(states[bin * stateSize + part], SCALES[needed])) needed++;
    if (needed < SCALES.length) places = needed;
    lead += needed < SCALES.length ? 1 : -1;
  }
  return lead > 0 ? places : -1;
}

/** Returns false, with nothing written, if the numbers do not look like decimals. */
export function writeDecimals(span: BinSpan, part: number, writer: ByteWriter): boolean {
  const { start, end } = span;
  const { states, stateSize } = span.bins;
  // At least one decimal place is used below, since a column of whole numbers would have been written as integers.
  const places = placesOf(span, part);
  if (places < 0) return false;
  const scale = SCALES[Math.max(1, places)];
  writer.byte(Math.max(1, places));
  const bytes = writer.reserve((end - start) * (MAX_VARINT_BYTES + 1) + 2 * MAX_VARINT_BYTES);
  for (let bin = start; bin < end; bin++) {
    const value = states[bin * stateSize + part];
    const digits = Math.round(value * scale) + 0;
    const decimal = digits / scale;
    if (decimal === value && digits > 0 && digits < 2048) {
      // Two bytes are written, and the second is kept if it is needed, without a branch that would be mispredicted.
      const code = digits << 3;
      const second = (127 - code) >>> 31;
      bytes[writer.length] = (code & 127) | (second << 7);
      bytes[writer.length + 1] = code >> 7;
      writer.length += 1 + second;
    } else writeNumber(value, digits, correctionOf(value, decimal), writer);
  }
  return true;
}

function writeNumber(value: number, digits: number, correction: number, writer: ByteWriter): void {
  if (!(Math.abs(digits) < LARGEST_DIGITS && Math.abs(correction) <= LARGEST_CORRECTION)) {
    writer.byte(FOLLOWS);
    writer.byte(0);
    writer.float64(value);
    return;
  }
  const kind =
    correction === 0 ? EXACT : correction === 1 ? ONE_MORE : correction === -1 ? ONE_LESS : FOLLOWS;
  writer.varint(4 * (digits < 0 ? -2 * digits - 1 : 2 * digits) + kind);
  if (kind === FOLLOWS) writer.zigzag(correction);
}

export function readDecimals(reader: ByteReader, { states, stateSize, length }: Bins, part: number): void {
  const places = reader.byte();
  if (places >= SCALES.length) throw new CorruptDataError(`a column has ${places} decimal places`);
  const scale = SCALES[places];
  for (let bin = 0; bin < length; bin++) {
    const code = reader.varint();
    const size = code < 2 ** 31 ? code >> 3 : Math.floor(code / 8);
    const decimal = (code & 4 ? -size - 1 : size) / scale;
    const kind = code & 3;
    const at = bin * stateSize + part;
    if (kind === EXACT) states[at] = decimal;
    else if (kind !== FOLLOWS) states[at] = corrected(decimal, kind === ONE_MORE ? 1 : -1);
    else {
      const correction = reader.zigzag();
      states[at] = correction === 0 ? reader.float64() : corrected(decimal, correction);
    }
  }
}
