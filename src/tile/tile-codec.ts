// The bytes of a stored tile: format, marks, bins and checksum. See docs/formats.md.
import { crc32 } from 'node:zlib';
import { type TileId, tilePath } from '../pyramid/tile-id.js';
import { sum } from '../support/arrays.js';
import { ByteReader, ByteWriter } from '../support/bytes.js';
import { CorruptDataError } from '../support/errors.js';
import { decodeBins, encodeBins } from './bins-codec.js';
import type { Bins, BinSpan } from './bins.js';

const TILE_FORMAT = 1;
const CHECKSUM_BYTES = 4;

/** For each source partition, the end of the last window that a tile has merged from it. */
export type Marks = Map<number, number>;

/** Marks only grow, so their sum orders the states of a tile. */
export function versionOf(marks: Marks): number {
  return sum(marks.values());
}

const scratch = new ByteWriter();

export function encodeTile(marks: Marks, span: BinSpan, cellCount: number): Buffer {
  scratch.byte(TILE_FORMAT);
  scratch.varint(marks.size);
  for (const [source, mark] of marks) {
    scratch.varint(source);
    scratch.varint(mark);
  }
  encodeBins(span, cellCount, scratch);
  scratch.int32(crc32(scratch.view()));
  return scratch.take();
}

/** Replaces the contents of `bins` with the tile's, and returns its marks. */
export function decodeTile(tile: TileId, data: Buffer, cellCount: number, bins: Bins): Marks {
  const end = data.length - CHECKSUM_BYTES;
  if (end < 1 || crc32(data.subarray(0, end)) !== data.readUInt32BE(end)) {
    throw new CorruptDataError(`tile ${tilePath(tile)} is damaged: its checksum does not match`);
  }
  const reader = new ByteReader(data, 0, end);
  const format = reader.byte();
  if (format !== TILE_FORMAT) {
    throw new CorruptDataError(
      `tile ${tilePath(tile)} has format ${format}, and this Tiletide reads format ${TILE_FORMAT}`,
    );
  }
  const marks: Marks = new Map();
  for (let left = reader.varint(); left > 0; left--) marks.set(reader.varint(), reader.varint());
  decodeBins(reader, cellCount, bins);
  return marks;
}
