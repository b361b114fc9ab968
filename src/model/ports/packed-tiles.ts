// Packs many tiles into one buffer. Thousands of small buffers are slow to copy to a thread, and to garbage-collect.
import { ByteReader, ByteWriter } from '../../support/bytes.js';
import type { StoredTile, TileHeader } from './store.js';

const writer = new ByteWriter();
/** The writer's buffer is released after use if it has grown past this size. */
const MOST_KEPT_BYTES = 8 * 2 ** 20;

/** Packs tiles or headers into one buffer. A header has no data, so it unpacks with its summary as its data. */
export function packTiles(tiles: Iterable<TileHeader & { data?: Buffer }>): Buffer {
  for (const { tile, slice = 0, version, summary, data = summary } of tiles) {
    writer.float64(tile);
    writer.float64(slice);
    writer.varint(version);
    writer.varint(summary.length);
    writer.raw(summary);
    writer.varint(data === summary ? 0 : data.length);
    if (data !== summary) writer.raw(data);
  }
  const packed = writer.take();
  if (writer.bytes.length > MOST_KEPT_BYTES) writer.bytes = Buffer.alloc(0);
  return packed;
}

export function unpackTiles({ buffer, byteOffset, length }: Uint8Array): StoredTile[] {
  const reader = new ByteReader(Buffer.from(buffer, byteOffset, length));
  const tiles: StoredTile[] = [];
  while (reader.remaining > 0) {
    const tile = reader.float64();
    const slice = reader.float64() || undefined;
    const version = reader.varint();
    const summary = reader.raw(reader.varint());
    const dataLength = reader.varint();
    tiles.push({ tile, slice, version, summary, data: dataLength > 0 ? reader.raw(dataLength) : summary });
  }
  return tiles;
}
