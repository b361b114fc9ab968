// What passes between a build and its threads. A Buffer arrives as a plain Uint8Array, with a copy of all the memory behind it.
import type { MessagePort, Worker } from 'node:worker_threads';
import { type BirpcReturn, createBirpc } from 'birpc';
import { dataOf, type Slices, type StoredTile, type TileStore, withoutTwin } from '../ports/store.js';
import type { BlockId, TileId } from '../pyramid/tile-id.js';
import { sum } from '../support/arrays.js';
import { ByteReader, ByteWriter, MAX_VARINT_BYTES } from '../support/bytes.js';

/** The build's store, as a thread calls it. Tiles go packed, since many small buffers are slow to copy. */
export interface PackedStore extends Pick<TileStore, 'listBlocks' | 'listSlices'> {
  readTiles(generation: string, tiles: TileId[], slices?: Slices): Promise<Uint8Array>;
  writeTiles(generation: string, tiles: Uint8Array): Promise<void>;
  readHeaders(generation: string, block: BlockId, slices?: Slices): Promise<Uint8Array>;
}

const NO_TIMEOUT = -1;

export function callsOver<Remote extends object>(
  port: MessagePort | Worker,
  local: object,
): BirpcReturn<Remote, object> {
  return createBirpc<Remote, object>(local, {
    post: (message) => port.postMessage(message),
    on: (listener) => port.on('message', listener),
    timeout: NO_TIMEOUT,
  });
}

export function asBuffer({ buffer, byteOffset, length }: Uint8Array): Buffer {
  return Buffer.from(buffer, byteOffset, length);
}

export function packTiles(tiles: StoredTile[]): Uint8Array {
  const writer = new ByteWriter(
    sum(tiles.map(({ summary, data }) => 5 * MAX_VARINT_BYTES + summary.length + data.length)),
  );
  for (const stored of tiles) {
    const { tile, slice = 0, version, summary } = stored;
    writer.varint(tile);
    writer.varint(slice);
    writer.varint(version);
    for (const bytes of [summary, withoutTwin(stored)]) {
      writer.varint(bytes.length);
      writer.raw(bytes);
    }
  }
  return writer.view();
}

export function unpackTiles(packed: Uint8Array): StoredTile[] {
  const reader = new ByteReader(asBuffer(packed));
  const bytes = (): Buffer => reader.raw(reader.varint());
  const tiles: StoredTile[] = [];
  while (reader.remaining > 0) {
    const tile = reader.varint();
    const slice = reader.varint() || undefined;
    const version = reader.varint();
    const summary = bytes();
    tiles.push({ tile, slice, version, summary, data: dataOf(summary, bytes()) });
  }
  return tiles;
}
