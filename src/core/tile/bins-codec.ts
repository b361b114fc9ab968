// The bytes of one tile's bins, in partials and in stored tiles alike. See docs/formats.md.
import { withRoom } from '../../support/arrays.js';
import { type ByteReader, type ByteWriter, MAX_VARINT_BYTES } from '../../support/bytes.js';
import { CorruptDataError, TiletideError } from '../../support/errors.js';
import { type Bins, type BinSpan, spanOf, type TileShape } from '../aggregate/bins.js';
import { lowestBit } from './accumulator.js';
import { bitmapBytes, readCells, writeCells } from './cells-codec.js';
import { readCombinations, writeCombinations } from './combinations-codec.js';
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

let scratchSingles = new Float32Array(0);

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
  if (codes) writeCombinations(span, codes, cellCount, writer);
  else writeCells(span, cellCount, writer);
  for (let part = 0; part < span.bins.stateSize; part++) {
    if (part === codes?.at) continue;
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
  const { codes } = bins.aggregate;
  if (codes) readCombinations(reader, codes, cellCount, bins);
  else readCells(reader, cellCount, bins);
  for (let part = 0; part < bins.stateSize; part++) {
    if (part === codes?.at) continue;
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
  return bytesEach < 4 || (bytesEach < 8 && !asSingles(span, part));
}

/**
 * Gives a column as 32-bit floats if they hold it exactly, as they do most imported rasters. They are valid until the
 * next call.
 */
function asSingles(
  { bins: { states, stateSize }, start, end }: BinSpan,
  part: number,
): Float32Array | undefined {
  const singles = (scratchSingles = withRoom(scratchSingles, end - start));
  for (let from = start * stateSize + part, to = 0; to < end - start; from += stateSize, to++) {
    const value = states[from];
    if (Math.fround(value) !== value && !Number.isNaN(value)) return undefined;
    singles[to] = value;
  }
  return singles;
}

function writeFloats(span: BinSpan, part: number, writer: ByteWriter): void {
  const { start, end } = span;
  const { states, stateSize } = span.bins;
  const singles = asSingles(span, part);
  writer.byte(singles ? SINGLES : FLOATS);
  if (singles) {
    writer.raw(new Uint8Array(singles.buffer, 0, 4 * (end - start)));
    return;
  }
  const { buffer, byteOffset } = writer.reserve(8 * (end - start));
  const view = new DataView(buffer, byteOffset + writer.length);
  for (let from = start * stateSize + part, to = 0; from < end * stateSize; from += stateSize, to += 8)
    view.setFloat64(to, states[from], true);
  writer.length += 8 * (end - start);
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
