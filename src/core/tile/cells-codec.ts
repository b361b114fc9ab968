// The bytes that say which of a tile's cells have bins. See docs/formats.md.
import type { ByteReader, ByteWriter } from '../../support/bytes.js';
import { CorruptDataError } from '../../support/errors.js';
import type { Bins, BinSpan } from '../aggregate/bins.js';
import { lowestBit } from './accumulator.js';

export function writeCells(span: BinSpan, cellCount: number, writer: ByteWriter): void {
  writer.varint(span.end - span.start);
  if (isDense(span.end - span.start, cellCount)) writeBitmap(span, cellCount, writer);
  else writeGaps(span, writer);
}

/** Gives `bins` its length and its cells. */
export function readCells(reader: ByteReader, cellCount: number, bins: Bins): void {
  const length = reader.varint();
  if (length > cellCount) throw new CorruptDataError(`${length} bins do not fit a tile of ${cellCount}`);
  bins.length = 0;
  bins.reserve(length);
  bins.length = length;
  const lastCell = isDense(length, cellCount) ? readBitmap(reader, cellCount, bins) : readGaps(reader, bins);
  if (lastCell >= cellCount) throw new CorruptDataError('a bin lies outside its tile');
}

/** Tells whether a bitmap, at one bit per cell, is no longer than a list of gaps at one byte per bin. */
function isDense(length: number, cellCount: number): boolean {
  return length * 8 >= cellCount;
}

export function bitmapBytes(bits: number): number {
  return (bits + 7) >> 3;
}

function writeGaps({ bins: { cells }, start, end }: BinSpan, writer: ByteWriter): void {
  const bytes = writer.reserve(3 * (end - start));
  let at = writer.length;
  for (let bin = start, next = 0; bin < end; next = cells[bin++] + 1) {
    // A tile has at most 2^20 cells, so a gap takes at most three bytes. All are written, and only those
    // that are needed are kept, since a branch on the length would be mispredicted half the time.
    const gap = cells[bin] - next;
    const second = (127 - gap) >>> 31;
    const third = (16383 - gap) >>> 31;
    bytes[at] = (gap & 127) | (second << 7);
    bytes[at + 1] = ((gap >> 7) & 127) | (third << 7);
    bytes[at + 2] = gap >> 14;
    at += 1 + second + third;
  }
  writer.length = at;
}

/** Reads the cells, and returns the last cell before it is truncated to 32 bits. */
function readGaps(reader: ByteReader, { cells, length }: Bins): number {
  const { bytes } = reader;
  let at = reader.position;
  let cell = -1;
  for (let bin = 0; bin < length; bin++) {
    const second = bytes[at] >> 7;
    const third = (bytes[at + 1] >> 7) & second;
    const gap =
      (bytes[at] & 127) |
      (((bytes[at + 1] & 127) << 7) & (0 - second)) |
      ((bytes[at + 2] << 14) & (0 - third));
    cells[bin] = cell += gap + 1;
    at += 1 + second + third;
  }
  reader.skip(at - reader.position);
  return cell;
}

function writeBitmap({ bins: { cells }, start, end }: BinSpan, cellCount: number, writer: ByteWriter): void {
  const bytes = writer.reserve(bitmapBytes(cellCount));
  const at = writer.length;
  writer.length += bitmapBytes(cellCount);
  const isFull = end - start === cellCount && cellCount % 8 === 0;
  bytes.fill(isFull ? 255 : 0, at, writer.length);
  if (isFull) return;
  for (let bin = start; bin < end; bin++) bytes[at + (cells[bin] >> 3)] |= 1 << (cells[bin] & 7);
}

/** Reads the cells, and returns the last cell. */
function readBitmap(reader: ByteReader, cellCount: number, { cells, length }: Bins): number {
  const { bytes } = reader;
  const size = bitmapBytes(cellCount);
  const at = reader.skip(size);
  let bin = 0;
  for (let byte = 0; byte < size; byte++) {
    if (bytes[at + byte] === 255) for (let bit = 0; bit < 8; bit++) cells[bin++] = (byte << 3) | bit;
    else
      for (let bits = bytes[at + byte]; bits !== 0; bits &= bits - 1)
        cells[bin++] = (byte << 3) | lowestBit(bits);
  }
  if (bin !== length) throw new CorruptDataError(`the bitmap marks ${bin} bins instead of ${length}`);
  return cells[length - 1];
}
