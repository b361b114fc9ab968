// The bytes of one tile's bins, in partials and in stored tiles alike. See docs/formats.md.
import { type ByteReader, type ByteWriter, MAX_VARINT_BYTES } from '../../support/bytes.js';
import { CorruptDataError, TiletideError } from '../../support/errors.js';
import { count as COUNT } from '../aggregate/basic.js';
import { Bins, type BinSpan, spanOf, type TileShape } from '../aggregate/bins.js';
import { lowestBit } from './accumulator.js';
import { readDecimals, writeDecimals } from './decimal-column.js';

/** Format 2 adds columns of decimals, and lets a small tile be its own summary. */
export const TILE_FORMATS = [1, 2] as const;

export type TileFormat = (typeof TILE_FORMATS)[number];

export const NEWEST_FORMAT: TileFormat = 2;

const FLOATS = 0;
const INTEGERS = 1;
const SINGLES = 2;
const DECIMALS = 3;
/** Below this size an integer takes no more bytes than a float. */
const INTEGER_LIMIT = 2 ** 48;

/**
 * A layer file is refused if a full tile would take more. Format 1 stores a tile of this size in one write to
 * Cassandra.
 */
export const MAX_TILE_BYTES = 14 * 2 ** 20;
/**
 * A module's states can exceed `MAX_TILE_BYTES`. They still need a limit, since a tile must fit in memory several
 * times over.
 */
const MAX_STATES_BYTES = 256 * 2 ** 20;

/** Returns an upper bound on the encoded size of the bins of a tile with this shape. Dimensions have none. */
export function largestEncodedBins({
  grid,
  aggregate: { empty, largestSketch = 0, codes },
}: TileShape): number {
  if (codes) return Infinity;
  return (
    MAX_VARINT_BYTES +
    bitmapBytes(grid.cells) +
    empty.length * (2 + grid.cells * 8) +
    grid.cells * largestSketch
  );
}

/** Throws if a tile's states are too large. Only a module's states can be, since their size is not known beforehand. */
export function checkTileSize(bytes: number): void {
  if (bytes > MAX_STATES_BYTES)
    throw new TiletideError(
      `the states of one tile take ${bytes} bytes, and the limit is ${MAX_STATES_BYTES}; use fewer bins, or bound the aggregate's state`,
    );
}

export function encodeBins(span: BinSpan, cellCount: number, writer: ByteWriter, format: TileFormat): void {
  const first = writer.length;
  const { codes } = span.bins.aggregate;
  if (codes) writeRepeatedCells(span, codes, cellCount, writer);
  else writeCells(span, cellCount, writer);
  for (let part = 0; part < span.bins.stateSize; part++) {
    const before = writer.length;
    if (writeIntegers(span, part, writer)) continue;
    writer.length = before;
    if (format > 1 && writeDecimalsIfShorter(span, part, writer)) continue;
    writer.length = before;
    writeFloats(span, part, writer);
  }
  const { sketch } = span.bins.aggregate;
  if (!sketch) return;
  for (let bin = span.start; bin < span.end; bin++) sketch.encode(span.bins.sketches[bin], writer);
  checkTileSize(writer.length - first);
}

/** Replaces the contents of `bins`. The sketches come last, and are left unread if the aggregate of `bins` has none. */
export function decodeBins(reader: ByteReader, cellCount: number, bins: Bins): BinSpan {
  if (bins.aggregate.codes) readRepeatedCells(reader, cellCount, bins);
  else readCells(reader, cellCount, bins);
  for (let part = 0; part < bins.stateSize; part++) {
    const kind = reader.byte();
    if (kind === INTEGERS) readIntegers(reader, bins, part);
    else if (kind === DECIMALS) readDecimals(reader, bins, part);
    else if (kind === FLOATS || kind === SINGLES) readFloats(reader, bins, part, kind === SINGLES);
    else throw new CorruptDataError(`a column has the unknown encoding ${kind}`);
  }
  const { sketch } = bins.aggregate;
  for (let bin = 0; sketch && bin < bins.length; bin++) bins.sketches[bin] = sketch.decode(reader);
  return spanOf(bins);
}

/** Reads the highest code of each dimension, with which the bins of a layer with dimensions start. */
export function readHighestCodes(reader: ByteReader, dimensions: number): number[] {
  return reader.list(dimensions, () => reader.varint());
}

function writeCells(span: BinSpan, cellCount: number, writer: ByteWriter): void {
  writer.varint(span.end - span.start);
  if (isDense(span.end - span.start, cellCount)) writeBitmap(span, cellCount, writer);
  else writeGaps(span, writer);
}

function readCells(reader: ByteReader, cellCount: number, bins: Bins): void {
  const length = reader.varint();
  if (length > cellCount) throw new CorruptDataError(`${length} bins do not fit a tile of ${cellCount}`);
  bins.length = 0;
  bins.reserve(length);
  bins.length = length;
  const lastCell = isDense(length, cellCount) ? readBitmap(reader, cellCount, bins) : readGaps(reader, bins);
  if (lastCell >= cellCount) throw new CorruptDataError('a bin lies outside its tile');
}

/** The different cells of a tile with dimensions, each with the number of its bins. */
const repeats = new Bins(COUNT);

function writeRepeatedCells(
  { bins: { cells, states, stateSize }, start, end }: BinSpan,
  codes: { at: number; count: number },
  cellCount: number,
  writer: ByteWriter,
): void {
  for (let part = codes.at; part < codes.at + codes.count; part++) {
    let highest = 0;
    for (let at = start * stateSize + part; at < end * stateSize; at += stateSize)
      if (states[at] > highest) highest = states[at];
    writer.varint(highest);
  }
  repeats.length = 0;
  repeats.reserve(end - start);
  let last = -1;
  for (let bin = start; bin < end; bin++) {
    if (bin === start || cells[bin] !== cells[bin - 1]) {
      repeats.cells[++last] = cells[bin];
      repeats.states[last] = 0;
    }
    repeats.states[last]++;
  }
  const span = { bins: repeats, start: 0, end: last + 1 };
  writeCells(span, cellCount, writer);
  writeIntegers(span, 0, writer);
}

function readRepeatedCells(reader: ByteReader, cellCount: number, bins: Bins): void {
  for (let left = bins.aggregate.codes?.count ?? 0; left > 0; left--) reader.varint();
  readCells(reader, cellCount, repeats);
  if (reader.byte() !== INTEGERS) throw new CorruptDataError("the numbers of the cells' bins are not whole");
  readIntegers(reader, repeats, 0);
  let length = 0;
  for (let cell = 0; cell < repeats.length; cell++)
    length += repeats.states[cell] >= 1 ? repeats.states[cell] : Infinity;
  // A bin takes at least a bit of each column.
  if (length * bins.stateSize > 8 * reader.remaining)
    throw new CorruptDataError('the cells have more bins than the tile');
  bins.length = 0;
  bins.reserve(length);
  for (let cell = 0, bin = 0; cell < repeats.length; cell++)
    for (let left = repeats.states[cell]; left > 0; left--) bins.cells[bin++] = repeats.cells[cell];
  bins.length = length;
}

/** Tells whether a bitmap, at one bit per cell, is no longer than a list of gaps at one byte per bin. */
function isDense(length: number, cellCount: number): boolean {
  return length * 8 >= cellCount;
}

function bitmapBytes(bits: number): number {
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
  bytes.fill(0, at, writer.length);
  for (let bin = start; bin < end; bin++) bytes[at + (cells[bin] >> 3)] |= 1 << (cells[bin] & 7);
}

/** Reads the cells, and returns the last cell. */
function readBitmap(reader: ByteReader, cellCount: number, { cells, length }: Bins): number {
  const { bytes } = reader;
  const size = bitmapBytes(cellCount);
  const at = reader.skip(size);
  let bin = 0;
  for (let byte = 0; byte < size; byte++) {
    for (let bits = bytes[at + byte]; bits !== 0; bits &= bits - 1)
      cells[bin++] = (byte << 3) | lowestBit(bits);
  }
  if (bin !== length) throw new CorruptDataError(`the bitmap marks ${bin} bins instead of ${length}`);
  return cells[length - 1];
}

/**
 * Writes a column of integers. Most counts are 1, so each bin gets a bit that says whether a number follows for it.
 * Returns false, with the output unfinished, at a number that is not a small integer.
 */
function writeIntegers(
  { bins: { states, stateSize }, start, end }: BinSpan,
  part: number,
  writer: ByteWriter,
): boolean {
  const bytes = writer.reserve(1 + (end - start) * 8 + MAX_VARINT_BYTES);
  bytes[writer.length] = INTEGERS;
  let flagsAt = writer.length + 1;
  let at = flagsAt + bitmapBytes(end - start);
  for (let first = start; first < end; first += 8) {
    let flags = 0;
    for (let bin = first, last = Math.min(first + 8, end); bin < last; bin++) {
      const value = states[bin * stateSize + part];
      if (value === (value & 63)) {
        // This avoids a branch on the value, which the processor could not predict.
        const follows = Number(value !== 1);
        bytes[at] = value << 1;
        at += follows;
        flags |= follows << (bin - first);
        continue;
      }
      if (!Number.isInteger(value) || Math.abs(value) >= INTEGER_LIMIT) return false;
      flags |= 1 << (bin - first);
      writer.length = at;
      writer.zigzag(value);
      at = writer.length;
    }
    bytes[flagsAt++] = flags;
  }
  writer.length = at;
  return true;
}

function readIntegers(reader: ByteReader, { states, stateSize, length }: Bins, part: number): void {
  const { bytes } = reader;
  const size = bitmapBytes(length);
  const flagsAt = reader.skip(size);
  if (length % 8 !== 0 && bytes[flagsAt + size - 1] >> (length % 8) !== 0)
    throw new CorruptDataError(`a column has more numbers than its ${length} bins`);
  for (let bin = 0; bin < length; bin++) states[bin * stateSize + part] = 1;
  for (let byte = 0; byte < size; byte++) {
    for (let flags = bytes[flagsAt + byte]; flags !== 0; flags &= flags - 1) {
      states[((byte << 3) | lowestBit(flags)) * stateSize + part] = reader.zigzag();
    }
  }
}

/** Returns false, with the output unfinished, where floats take no more bytes. */
function writeDecimalsIfShorter(span: BinSpan, part: number, writer: ByteWriter): boolean {
  writer.byte(DECIMALS);
  const first = writer.length;
  if (!writeDecimals(span, part, writer)) return false;
  const bytesEach = (writer.length - first) / (span.end - span.start);
  return bytesEach < 4 || (bytesEach < 8 && !areSingles(span, part));
}

/** Tells whether a column fits 32-bit floats exactly, as most imported rasters do. */
function areSingles({ bins: { states, stateSize }, start, end }: BinSpan, part: number): boolean {
  for (let at = start * stateSize + part; at < end * stateSize; at += stateSize)
    if (!Object.is(Math.fround(states[at]), states[at])) return false;
  return true;
}

function writeFloats(span: BinSpan, part: number, writer: ByteWriter): void {
  const { start, end } = span;
  const { states, stateSize } = span.bins;
  const areSingle = areSingles(span, part);
  writer.byte(areSingle ? SINGLES : FLOATS);
  const size = areSingle ? 4 : 8;
  const { buffer, byteOffset } = writer.reserve(size * (end - start));
  const view = new DataView(buffer, byteOffset + writer.length);
  for (let bin = start; bin < end; bin++) {
    if (areSingle) view.setFloat32(size * (bin - start), states[bin * stateSize + part], true);
    else view.setFloat64(size * (bin - start), states[bin * stateSize + part], true);
  }
  writer.length += size * (end - start);
}

function readFloats(
  reader: ByteReader,
  { states, stateSize, length }: Bins,
  part: number,
  areSingle: boolean,
): void {
  const size = areSingle ? 4 : 8;
  const view = new DataView(reader.bytes.buffer, reader.bytes.byteOffset + reader.skip(size * length));
  for (let bin = 0; bin < length; bin++)
    states[bin * stateSize + part] = areSingle
      ? view.getFloat32(size * bin, true)
      : view.getFloat64(size * bin, true);
}
