// The calls between a build and its threads. A Buffer arrives as a plain Uint8Array, with a copy of all the memory
// behind it.
import type { MessagePort, Worker } from 'node:worker_threads';
import { type BirpcReturn, createBirpc } from 'birpc';
import type { BlockId, TileId } from '../../core/pyramid/tile-id.js';
import type { Slices } from '../../model/ports/store.js';
import type { BuildStore } from './shard.js';

/** The build's store, as a thread calls it. Tiles travel packed. */
export interface PackedStore extends Pick<BuildStore, 'listBlocks' | 'listSlices' | 'codesOf'> {
  readTiles(generation: string, tiles: TileId[], slices?: Slices): Promise<Uint8Array>;
  writeTiles(generation: string, tiles: Uint8Array): Promise<void>;
  readHeaders(generation: string, block: BlockId, slices?: Slices, blocks?: number): Promise<Uint8Array>;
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
