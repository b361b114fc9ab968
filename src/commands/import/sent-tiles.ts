// Tiles on their way between threads. Their data is moved and not copied, so the sender cannot use it afterwards.
import type { StoredTile } from '../../model/ports/store.js';
import { asBuffer } from '../../support/thread-calls.js';

/** Lists the memory that one tile in a message has all to itself. */
export function buffersOf(message: unknown): ArrayBuffer[] {
  if (typeof message !== 'object' || message === null || ArrayBuffer.isView(message)) return [];
  const { data } = message as Partial<StoredTile>;
  if (!(data instanceof Uint8Array)) return Object.values(message).flatMap(buffersOf);
  return data.length > Buffer.poolSize && data.length === data.buffer.byteLength
    ? [data.buffer as ArrayBuffer]
    : [];
}

export function arrived(tile: StoredTile): StoredTile {
  const summary = asBuffer(tile.summary);
  return { ...tile, summary, data: tile.data === tile.summary ? summary : asBuffer(tile.data) };
}
