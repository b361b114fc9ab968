import { LRUCache } from 'lru-cache';
import type { StoredTile } from '../ports/store.js';
import type { TileId } from '../pyramid/tile-id.js';
import { sum } from '../support/arrays.js';

export const DEFAULT_CACHE_BYTES = 320 * 2 ** 20;

/** More than half, since the longer that partials can gather, the fewer tiles are read and written at all. */
const BACKLOG_SHARE = 0.75;

/** The objects around a tile's bytes. */
const TILE_OVERHEAD_BYTES = 450;

/** The tiles of one block that a writer has seen, as they are stored. */
export type CachedBlock = Map<TileId, StoredTile>;

/** The memory that all the mergers of a process share: for stored tiles, and for partials. */
export class MergeMemory {
  readonly tiles: LRUCache<string, CachedBlock>;
  /** The backlogs that are in use. */
  readonly backlogs = new Set<{ bytes: number }>();

  constructor(private readonly limit = DEFAULT_CACHE_BYTES) {
    this.tiles = new LRUCache({
      maxSize: Math.ceil(limit * (1 - BACKLOG_SHARE)),
      sizeCalculation: sizeOfBlock,
    });
  }

  /** The share of their memory that the backlogs take. From 1 on, they must take no more. */
  get pressure(): number {
    return sum([...this.backlogs].map(({ bytes }) => bytes)) / (this.limit * BACKLOG_SHARE);
  }
}

function sizeOfBlock(block: CachedBlock): number {
  let size = TILE_OVERHEAD_BYTES;
  for (const { data, summary } of block.values())
    size += TILE_OVERHEAD_BYTES + data.length + (summary === data ? 0 : summary.length);
  return size;
}
