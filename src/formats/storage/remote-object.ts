// Streams and random reads of a file on a server. They go on where a connection was cut, and never mix two versions.
import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { LRUCache } from 'lru-cache';
import { range } from '../../support/arrays.js';
import { messageOf, OutageError, TiletideError } from '../../support/errors.js';
import { scratchFolder } from '../../support/scratch-folder.js';
import { DISK } from './disk.js';
import { backOff } from './retries.js';
import { CHUNK_BYTES, type RandomFile, type StreamOptions } from './storage-types.js';

/** A stream starts with a small request, since its first bytes may show that the file is to be read in another order. */
const FIRST_BYTES = 2 ** 16;
const BLOCK_BYTES = 2 ** 18;
const CACHED_BLOCKS = 256;
/** Reads that follow each other fetch ever more blocks at once, up to this many. */
const MOST_AHEAD = 32;

export const CHANGED = 'it changed while it was being read';

export interface RemoteObject {
  /** It is undefined if the server does not tell it. */
  size: number | undefined;
  hasRanges: boolean;
  /** Requests the bytes from `start` up to `end`, or all of them if the server has no ranges. */
  fetch(start: number, end: number, signal?: AbortSignal): Promise<AsyncIterable<Uint8Array>>;
}

async function* resumed(
  object: RemoteObject,
  start: number,
  end: number,
  signal?: AbortSignal,
): AsyncGenerator<Uint8Array> {
  let reached = start;
  for (let failures = 1; reached < end; failures++) {
    try {
      let position = object.hasRanges ? reached : 0;
      for await (const piece of await object.fetch(reached, end, signal)) {
        position += piece.length;
        if (position <= reached) continue;
        const fresh = piece.subarray(piece.length - (position - reached));
        reached = position;
        failures = 1;
        yield fresh;
      }
      if (end === Infinity) return;
      if (reached < end) throw new Error('it ended early');
    } catch (error) {
      const cut =
        error instanceof TiletideError
          ? error
          : new OutageError(`the download was cut (${messageOf(error)})`);
      await backOff(cut, failures, signal);
    }
  }
}

async function* inChunks(pieces: AsyncIterable<Uint8Array>, chunkBytes: number): AsyncGenerator<Buffer> {
  let gathered: Uint8Array[] = [];
  let size = 0;
  for await (const piece of pieces) {
    gathered.push(piece);
    size += piece.length;
    if (size < chunkBytes) continue;
    yield Buffer.concat(gathered);
    gathered = [];
    size = 0;
  }
  if (size > 0) yield Buffer.concat(gathered);
}

export async function* streamObject(
  object: RemoteObject,
  { start = 0, signal }: StreamOptions,
): AsyncGenerator<Buffer> {
  const { size = Infinity, hasRanges } = object;
  const pause = hasRanges ? Math.min(size, start + FIRST_BYTES) : start;
  yield* inChunks(resumed(object, start, pause, signal), CHUNK_BYTES);
  yield* inChunks(resumed(object, pause, size, signal), CHUNK_BYTES);
}

/** Reads in blocks, and keeps the latest, since a request takes as long as many kilobytes do. */
class RangedFile implements RandomFile {
  private readonly blocks = new LRUCache<number, Promise<Buffer>>({ max: CACHED_BLOCKS });
  /** How many blocks the request fetched that ended before each block. */
  private readonly runs = new LRUCache<number, number>({ max: CACHED_BLOCKS });

  constructor(
    private readonly object: RemoteObject,
    readonly size: number,
    private readonly signal?: AbortSignal,
  ) {}

  async read(start: number, length: number): Promise<Buffer> {
    const end = Math.min(this.size, start + length);
    if (end <= start) return Buffer.alloc(0);
    const first = Math.floor(start / BLOCK_BYTES);
    const last = Math.floor((end - 1) / BLOCK_BYTES);
    const blocks = await Promise.all(range(last - first + 1).map((step) => this.block(first + step, last)));
    const bytes = Buffer.allocUnsafeSlow(end - start);
    for (const [step, block] of blocks.entries()) {
      const at = (first + step) * BLOCK_BYTES - start;
      block.copy(bytes, Math.max(0, at), Math.max(0, -at));
    }
    return bytes;
  }

  close(): Promise<void> {
    this.blocks.clear();
    return Promise.resolve();
  }

  /** Gives a block. If it is missing, those up to `lastWanted` are fetched with it. */
  private block(first: number, lastWanted: number): Promise<Buffer> {
    const known = this.blocks.get(first);
    if (known) return known;
    const most = Math.min(MOST_AHEAD, Math.max(lastWanted - first + 1, 2 * (this.runs.get(first) ?? 0)));
    let count = 1;
    while (count < most && (first + count) * BLOCK_BYTES < this.size && !this.blocks.has(first + count))
      count++;
    this.runs.set(first + count, count);
    const fetched = this.fetch(first * BLOCK_BYTES, Math.min(this.size, (first + count) * BLOCK_BYTES));
    const parts = range(count).map(async (step) =>
      (await fetched).subarray(step * BLOCK_BYTES, (step + 1) * BLOCK_BYTES),
    );
    for (const [step, part] of parts.entries()) {
      this.blocks.set(first + step, part);
      part.catch(() => this.blocks.delete(first + step));
    }
    return parts[0];
  }

  private async fetch(start: number, end: number): Promise<Buffer> {
    const pieces: Uint8Array[] = [];
    for await (const piece of resumed(this.object, start, end, this.signal)) pieces.push(piece);
    return Buffer.concat(pieces);
  }
}

/** A server without ranges gives its file whole, into a temporary copy. */
export async function openObject(object: RemoteObject, signal?: AbortSignal): Promise<RandomFile> {
  if (object.hasRanges && object.size !== undefined) return new RangedFile(object, object.size, signal);
  const { path: folder, remove } = await scratchFolder();
  try {
    await pipeline(streamObject(object, { signal }), createWriteStream(join(folder, 'copy')));
    const file = await DISK.open(join(folder, 'copy'));
    return {
      size: file.size,
      read: (start, length) => file.read(start, length),
      close: () => file.close().finally(remove),
    };
  } catch (error) {
    await remove();
    throw error;
  }
}
