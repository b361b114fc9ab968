// The bytes of a stored tile: format, marks, words, bins and checksum. See docs/formats.md.
import { sum } from '../../support/arrays.js';
import { ByteReader, ByteWriter } from '../../support/bytes.js';
import { checksumOf } from '../../support/checksum.js';
import { CorruptDataError } from '../../support/errors.js';
import type { Word } from '../aggregate/aggregate.js';
import type { Bins, BinSpan } from '../aggregate/bins.js';
import { type TileId, tilePath } from '../pyramid/tile-id.js';
import { checkTileSize, decodeBins, encodeBins, TILE_FORMATS, type TileFormat } from './bins-codec.js';
import { readHighestCode } from './combinations-codec.js';

const CHECKSUM_BYTES = 4;

/** For each source partition, the end of the last window that a tile has merged from it. */
export type Marks = Map<number, number>;

/** Sums the marks. Marks only grow, so their sum orders the states of a tile. */
export function versionOf(marks: Marks): number {
  return sum(marks.values());
}

const scratch = new ByteWriter();

export function encodeTile(marks: Marks, span: BinSpan, cellCount: number, format: TileFormat): Buffer {
  scratch.length = 0;
  scratch.byte(format);
  scratch.varint(marks.size);
  for (const [source, mark] of marks) {
    scratch.varint(source);
    scratch.varint(mark);
  }
  const { bins, start, end } = span;
  if (bins.aggregate.hasWords) writeWords(bins.words.slice(start, end));
  encodeBins(span, cellCount, scratch, format);
  if (bins.aggregate.hasWords) checkTileSize(scratch.length);
  scratch.int32(checksumOf(scratch.bytes, scratch.length));
  return scratch.takePooled();
}

/** Replaces the contents of `bins` with the tile's, and returns its marks. */
export function decodeTile(tile: TileId, data: Buffer, cellCount: number, bins: Bins): Marks {
  const { reader, marks } = openTile(tile, data);
  if (bins.aggregate.hasWords) bins.words = readWords(reader);
  decodeBins(reader, cellCount, bins);
  if (bins.aggregate.hasWords && bins.words.length !== bins.length)
    throw new CorruptDataError(
      `tile ${tilePath(tile)} has words for ${bins.words.length} of its ${bins.length} bins`,
    );
  return marks;
}

/** Gives the highest code that a tile has of each of its layer's dimensions, without decoding its bins. */
export function highestCodesIn(tile: TileId, data: Buffer, dimensions: number): number[] {
  const { reader } = openTile(tile, data);
  return reader.list(dimensions, () => readHighestCode(reader));
}

/** Checks a tile, and reads up to its words or bins. */
function openTile(tile: TileId, data: Buffer): { reader: ByteReader; marks: Marks } {
  const end = data.length - CHECKSUM_BYTES;
  if (end < 1 || checksumOf(data, end) !== data.readUInt32BE(end)) {
    throw new CorruptDataError(`tile ${tilePath(tile)} is damaged: its checksum does not match`);
  }
  const reader = new ByteReader(data, 0, end);
  const format = reader.byte();
  if (!TILE_FORMATS.includes(format as TileFormat)) {
    throw new CorruptDataError(
      `tile ${tilePath(tile)} has format ${format}, and this Tiletide reads formats ${TILE_FORMATS.join(' and ')}`,
    );
  }
  const marks: Marks = new Map();
  for (let left = reader.varint(); left > 0; left--) marks.set(reader.varint(), reader.varint());
  return { reader, marks };
}

function writeWords(lists: Word[][]): void {
  scratch.varint(lists.length);
  for (const words of lists) {
    scratch.varint(words.length);
    for (const { text, count, error = 0 } of words) {
      scratch.zigzagText(text);
      scratch.float64(count);
      scratch.float64(error);
    }
  }
}

function readWords(reader: ByteReader): Word[][] {
  const readWord = (): Word => ({
    text: reader.zigzagText(),
    count: reader.float64(),
    error: reader.float64(),
  });
  return reader.list(reader.varint(), () => reader.list(reader.varint(), readWord));
}
