import { type BlockId, blockOf, type TileId } from '../../core/pyramid/tile-id.js';
import type { SliceId } from '../../core/time/slice-id.js';
import { entryOf } from '../../support/arrays.js';
import type { Finding } from '../../support/finding.js';
import { BLOCK_BUCKETS, type Buckets, firstBlockOf, firstSliceOf } from '../layer/layout.js';

export interface TileHeader {
  tile: TileId;
  /** In a generation with time. Each slice has tiles of its own. */
  slice?: SliceId;
  version: number;
  /** An encoded `Summary` of the tile's values, or a small tile itself. */
  summary: Buffer;
}

export interface StoredTile extends TileHeader {
  data: Buffer;
}

export interface DocumentKey {
  /** The generation that the document belongs to, or `catalog`. */
  owner: string;
  name: string;
  /** Nothing is lost if two writers race on it, so a process in any data centre may write it. */
  isHint?: boolean;
}

export interface Datacenters {
  /** The one that may write. Null until the first write. */
  writers: string | null;
  /** The one that this process uses. */
  local: string;
}

export interface StoredDocument {
  version: number;
  text: string;
}

/** One slice or several. Undefined in a generation without time. */
export type Slices = SliceId | readonly SliceId[] | undefined;

export interface TileStore {
  /** The tiles that exist among these, in any order. */
  readTiles(generation: string, tiles: TileId[], slices?: Slices): Promise<StoredTile[]>;
  /** Of two writes to one tile, the higher version stays, whichever came first. */
  writeTiles(generation: string, tiles: StoredTile[]): Promise<void>;
  /** Every block of a level that holds a tile, and perhaps others. */
  listBlocks(generation: string, z: number, slices?: Slices): Promise<BlockId[]>;
  /** Of one block, or of some `blocks` from it on that share a bucket. */
  readHeaders(generation: string, block: BlockId, slices?: Slices, blocks?: number): Promise<TileHeader[]>;
  /** Of a sliced generation: every slice that holds a tile, and perhaps others, in order. */
  listSlices(generation: string): Promise<SliceId[]>;
}

/**
 * Where tiles and small documents live. A read sees every write that has returned. Any method may
 * fail with an `OutageError`, and a write that did so may still take effect.
 */
export interface Store extends TileStore {
  /** With `settled`, a swap that failed with an outage cannot take effect after this read. */
  readDocument(key: DocumentKey, options?: { settled: boolean }): Promise<StoredDocument | undefined>;
  /** Writes `version + 1` if the stored version is `version`, where 0 means none. Tells whether it did. */
  swapDocument(key: DocumentKey, version: number, text: string): Promise<boolean>;
  /** Keeps the higher version, as for tiles. A document is either put or swapped, never both. */
  putDocument(key: DocumentKey, document: StoredDocument): Promise<void>;

  /** Makes room for a generation's tiles, before the first is read or written. */
  createGeneration(generation: string, options?: { sliced: boolean; buckets?: Buckets }): Promise<void>;
  /**
   * Deletes a slice's tiles, for good. One that is written later is lost, or has its slice listed again. The slice may
   * stay listed until it is dropped with a `horizon` that all of its bucket lies before.
   */
  dropSlice(generation: string, slice: SliceId, levels: readonly number[], horizon?: number): Promise<void>;
  /** Deletes a generation's tiles and documents, and frees their space. Tiles that are written later are lost. */
  dropGeneration(generation: string): Promise<void>;
  /** Of a store that has data centres. With `takeOver`, the local one becomes that of the writers. */
  datacenters?(options: { takeOver?: boolean }): Promise<Datacenters>;
  /** Checks it against the conditions of the guarantee, and creates nothing. */
  examine(): Promise<{ findings: Finding[]; exists: boolean }>;
  close(): Promise<void>;
}

/** A key for a block or a tile within its slice. Without time it stays a number, which maps find sooner. */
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
    // Neighbours mostly come together, and then need no key.
    if (group?.block !== block || group.slice !== slice)
      group = entryOf(groups, placeOf(block, slice), () => ({ block, slice, tiles: [] }));
    group.tiles.push(tile);
  }
  return [...groups.values()];
}

/** A key for the bucket that holds a block of a slice. */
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

/** The data to store, which is none where the summary is the same bytes. */
export function withoutTwin({ summary, data }: StoredTile): Buffer {
  return data === summary ? NO_BYTES : data;
}

/** The reverse. A store may give no bytes as null. */
export function dataOf(summary: Buffer, stored: Buffer | null): Buffer {
  return stored?.length ? stored : summary;
}
