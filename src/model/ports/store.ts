import { type BlockId, blockOf, type TileId } from '../../core/pyramid/tile-id.js';
import type { SliceId } from '../../core/time/slice-id.js';
import { entryOf } from '../../support/arrays.js';
import type { Finding } from '../../support/finding.js';
import { BLOCK_BUCKETS, type Buckets, firstBlockOf, firstSliceOf } from '../layer/layout.js';

export interface TileHeader {
  tile: TileId;
  /** The tile's slice, or undefined in a generation without time. Each slice has tiles of its own. */
  slice?: SliceId;
  version: number;
  /** An encoded `Summary` of the tile's values. A small tile is its own summary. */
  summary: Buffer;
}

export interface StoredTile extends TileHeader {
  data: Buffer;
}

export interface DocumentKey {
  /** The generation that the document belongs to, or `catalog`. */
  owner: string;
  name: string;
  /** Marks a document for which a race between writers is harmless, so a process in any data centre may write it. */
  isHint?: boolean;
}

export interface Datacenters {
  /** The data centre that may write, or null until the first write. */
  writers: string | null;
  /** The data centre that this process uses. */
  local: string;
}

export interface StoredDocument {
  version: number;
  text: string;
}

/**
 * The slice or slices to read, or undefined in a generation without time. An empty list matches no tiles: neither it
 * nor undefined means every slice.
 */
export type Slices = SliceId | readonly SliceId[] | undefined;

export interface TileStore {
  /**
   * Reads the given tiles in each of the slices, and returns them in any order. Missing tiles are left out, so the
   * result is empty if `tiles` is empty or the generation has been dropped.
   */
  readTiles(generation: string, tiles: TileId[], slices?: Slices): Promise<StoredTile[]>;
  /**
   * Writes tiles. If a tile is written twice, the higher version wins, whichever came first. An empty list writes
   * nothing.
   */
  writeTiles(generation: string, tiles: StoredTile[]): Promise<void>;
  /**
   * Lists every block of level `z` that holds a tile in any of the slices, in any order. The list may also include
   * empty blocks.
   */
  listBlocks(generation: string, z: number, slices?: Slices): Promise<BlockId[]>;
  /**
   * Reads the headers of the tiles in `blocks` consecutive blocks, starting at `block`, which must share a bucket.
   * `blocks` defaults to 1. The result is in any order, and is empty if the blocks hold no tiles.
   */
  readHeaders(generation: string, block: BlockId, slices?: Slices, blocks?: number): Promise<TileHeader[]>;
  /**
   * Lists, in ascending order, every slice that holds a tile. The list may also include empty slices. Call it only for
   * a generation with time.
   */
  listSlices(generation: string): Promise<SliceId[]>;
}

/**
 * Where tiles and small documents live. A read sees every write that has returned. Any method may
 * fail with an `OutageError`, and a write that did so may still take effect.
 */
export interface Store extends TileStore {
  /** Why no layer may stream into this store, if none may. */
  readonly whyNoStreams?: string;
  /**
   * Reads a document, or returns undefined if it does not exist. With `settled`, a swap that failed with an outage
   * cannot take effect after this read.
   */
  readDocument(key: DocumentKey, options?: { settled: boolean }): Promise<StoredDocument | undefined>;
  /**
   * Writes the text as `version + 1` if the stored version is `version`, where 0 means that the document does not
   * exist. Returns whether it wrote.
   */
  swapDocument(key: DocumentKey, version: number, text: string): Promise<boolean>;
  /** Writes a document. The higher version wins, as for tiles. A document is either put or swapped, never both. */
  putDocument(key: DocumentKey, document: StoredDocument): Promise<void>;

  /**
   * Prepares storage for a generation's tiles, before the first is read or written. By default the generation has no
   * slices, and each bucket holds one block.
   */
  createGeneration(generation: string, options?: { sliced: boolean; buckets?: Buckets }): Promise<void>;
  /**
   * Deletes a slice's tiles for good. A tile that is written later is either lost, or causes its slice to be listed
   * again. The slice may stay listed until it is dropped with a `horizon` past every slice of its bucket. An undefined
   * `horizon` means that no other slice is known to have expired.
   */
  dropSlice(generation: string, slice: SliceId, levels: readonly number[], horizon?: number): Promise<void>;
  /** Deletes a generation's tiles and documents, and frees their space. Tiles that are written later are lost. */
  dropGeneration(generation: string): Promise<void>;
  /**
   * Returns the writing and the local data centre. With `takeOver`, the local one first becomes the writer. A store
   * without data centres omits this method.
   */
  datacenters?(options: { takeOver?: boolean }): Promise<Datacenters>;
  /**
   * Checks that the store meets the conditions of the exactly-once guarantee. It must create nothing, and `exists` is
   * false if the store has not been created yet, or may not be read.
   */
  examine(): Promise<{ findings: Finding[]; exists: boolean }>;
  close(): Promise<void>;
}

/** A map key for a block or a tile within its slice. Without a slice it is a number, which is faster to look up. */
export type Place = number | string;

export function placeOf(id: BlockId, slice: SliceId | undefined): Place {
  return slice === undefined ? id : `${slice}/${id}`;
}

/** Groups tiles by their slice and block, or by their slice and the first block of their bucket. */
export function byBlock<T extends Pick<TileHeader, 'tile' | 'slice'>>(
  tiles: readonly T[],
  buckets = BLOCK_BUCKETS,
): { block: BlockId; slice?: SliceId; tiles: T[] }[] {
  const groups = new Map<Place, { block: BlockId; slice?: SliceId; tiles: T[] }>();
  let group: ReturnType<typeof groups.get>;
  for (const tile of tiles) {
    const { slice } = tile;
    const block = firstBlockOf(blockOf(tile.tile), buckets);
    // Consecutive tiles are usually in the same group, which saves making a key.
    if (group?.block !== block || group.slice !== slice)
      group = entryOf(groups, placeOf(block, slice), () => ({ block, slice, tiles: [] }));
    group.tiles.push(tile);
  }
  return [...groups.values()];
}

/** Returns a map key for the bucket that holds a block of a slice. */
export function bucketOf(block: BlockId, slice: SliceId | undefined, buckets: Buckets): Place {
  return placeOf(
    firstBlockOf(block, buckets),
    slice === undefined ? undefined : firstSliceOf(slice, buckets),
  );
}

export function listOf(slices: NonNullable<Slices>): readonly SliceId[] {
  return typeof slices === 'number' ? [slices] : slices;
}

const NO_BYTES = Buffer.alloc(0);

/** Returns the data to store for a tile, which is empty if the tile is its own summary. */
export function withoutTwin({ summary, data }: StoredTile): Buffer {
  return data === summary ? NO_BYTES : data;
}

/** Reverses `withoutTwin`: empty data stands for the summary. A store may return empty data as null. */
export function dataOf(summary: Buffer, stored: Buffer | null): Buffer {
  return stored?.length ? stored : summary;
}
