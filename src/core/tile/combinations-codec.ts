// The bytes that give each bin of a tile with dimensions its cell and its codes. See docs/formats.md.
import type { ByteReader, ByteWriter } from '../../support/bytes.js';
import { CorruptDataError } from '../../support/errors.js';
import type { Codes } from '../aggregate/aggregate.js';
import { count as COUNT } from '../aggregate/basic.js';
import { Bins, type BinSpan } from '../aggregate/bins.js';
import { CODE_LIMIT, CODE_UNITS, MOST_DIMENSIONS } from '../aggregate/dimensions.js';
import { bitmapBytes, readCells, writeCells } from './cells-codec.js';

const CODE_MASK = CODE_LIMIT - 1;

/** The different cells of the tile in hand, and the highest code that it has of each dimension. */
const different = new Bins(COUNT);
const highest = new Int32Array(MOST_DIMENSIONS);

export function writeCombinations(span: BinSpan, codes: Codes, cellCount: number, writer: ByteWriter): void {
  for (let dimension = 0; dimension < codes.count; dimension++)
    writer.varint((highest[dimension] = highestCode(span, codes.at, dimension)));
  writer.varint(span.end - span.start);
  writeCells({ bins: different, start: 0, end: writeFirsts(span, writer) }, cellCount, writer);
  for (let dimension = 0; dimension < codes.count; dimension++) writeCodes(span, codes.at, dimension, writer);
}

/** Gives `bins` its length, its cells and its combinations. */
export function readCombinations(reader: ByteReader, codes: Codes, cellCount: number, bins: Bins): void {
  for (let dimension = 0; dimension < codes.count; dimension++) highest[dimension] = readHighestCode(reader);
  const length = reader.varint();
  if (length > 8 * reader.remaining) throw new CorruptDataError(`the data is too short for ${length} bins`);
  const firstsAt = reader.skip(bitmapBytes(length));
  readCells(reader, cellCount, different);
  bins.length = 0;
  bins.reserve(length);
  bins.length = length;
  const { cells, states, stateSize } = bins;
  const { bytes } = reader;
  const differentCells = different.cells;
  let last = -1;
  for (let bin = 0; bin < length; bin++) {
    last += (bytes[firstsAt + (bin >> 3)] >> (bin & 7)) & 1;
    cells[bin] = differentCells[last];
    states[bin * stateSize + codes.at] = 0;
  }
  if (last + 1 !== different.length || (length > 0 && (bytes[firstsAt] & 1) === 0))
    throw new CorruptDataError('the bins do not match their cells');
  for (let dimension = 0; dimension < codes.count; dimension++) addCodes(reader, bins, codes.at, dimension);
}

/** The bins of a layer with dimensions start with the highest code of each. */
export function readHighestCode(reader: ByteReader): number {
  const code = reader.varint();
  if (code >= CODE_LIMIT) throw new CorruptDataError(`no dimension has the code ${code}`);
  return code;
}

function highestCode(
  { bins: { states, stateSize }, start, end }: BinSpan,
  part: number,
  dimension: number,
): number {
  const scale = 1 / CODE_UNITS[dimension];
  let most = 0;
  for (let at = start * stateSize + part; at < end * stateSize; at += stateSize)
    most = Math.max(most, (states[at] * scale) & CODE_MASK);
  return most;
}

/** Writes a bit for each bin that says whether it is the first of its cell. Returns the number of different cells. */
function writeFirsts({ bins: { cells }, start, end }: BinSpan, writer: ByteWriter): number {
  if (different.cells.length < end - start) different.reserve(end - start);
  const differentCells = different.cells;
  const bytes = writer.reserve(bitmapBytes(end - start));
  let last = -1;
  let lastCell = -1;
  for (let first = start; first < end; first += 8) {
    let flags = 0;
    for (let bin = first, stop = Math.min(first + 8, end); bin < stop; bin++) {
      // This avoids a branch, which the processor could not predict.
      const isFirst = (lastCell - cells[bin]) >>> 31;
      differentCells[(last += isFirst)] = lastCell = cells[bin];
      flags |= isFirst << (bin - first);
    }
    bytes[writer.length++] = flags;
  }
  return last + 1;
}

function bitsOf(dimension: number): number {
  return 32 - Math.clz32(highest[dimension]);
}

function writeCodes(
  { bins: { states, stateSize }, start, end }: BinSpan,
  part: number,
  dimension: number,
  writer: ByteWriter,
): void {
  const scale = 1 / CODE_UNITS[dimension];
  const bits = bitsOf(dimension);
  const bytes = writer.reserve(bitmapBytes(bits * (end - start)));
  let next = writer.length;
  let pending = 0;
  let pendingBits = 0;
  for (let at = start * stateSize + part; at < end * stateSize; at += stateSize) {
    pending |= ((states[at] * scale) & CODE_MASK) << pendingBits;
    for (pendingBits += bits; pendingBits >= 8; pendingBits -= 8, pending >>= 8) bytes[next++] = pending;
  }
  if (pendingBits > 0) bytes[next++] = pending;
  writer.length = next;
}

function addCodes(
  reader: ByteReader,
  { states, stateSize, length }: Bins,
  part: number,
  dimension: number,
): void {
  const unit = CODE_UNITS[dimension];
  const bits = bitsOf(dimension);
  const mask = (1 << bits) - 1;
  const { bytes } = reader;
  let next = reader.skip(bitmapBytes(bits * length));
  let pending = 0;
  let pendingBits = 0;
  for (let at = part; at < length * stateSize; at += stateSize) {
    for (; pendingBits < bits; pendingBits += 8) pending |= bytes[next++] << pendingBits;
    states[at] += (pending & mask) * unit;
    pending >>= bits;
    pendingBits -= bits;
  }
}
