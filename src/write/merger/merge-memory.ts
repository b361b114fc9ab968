import { LRUCache } from 'lru-cache';
import { sum } from '../../support/arrays.js';

export const DEFAULT_CACHE_BYTES = 320 * 2 ** 20;

/** Backlogs get most of the memory, since the longer partials can gather, the fewer tiles are read and written. */
const BACKLOG_SHARE = 0.75;

/** The memory of a cache entry's key, and of the objects around its bytes. */
const ENTRY_OVERHEAD_BYTES = 450;

/** The memory that all the mergers of a process share: for stored tiles, and for partials. */
export class MergeMemory {
  /** The cache of stored tiles. Each entry packs the tiles that a writer has seen of one slice of a bucket. */
  readonly tiles: LRUCache<string, Buffer>;
  /** The backlogs that are in use. */
  readonly backlogs = new Set<{ bytes: number }>();

  constructor(private readonly limit = DEFAULT_CACHE_BYTES) {
    this.tiles = new LRUCache({
      maxSize: Math.ceil(limit * (1 - BACKLOG_SHARE)),
      sizeCalculation: (packed) => ENTRY_OVERHEAD_BYTES + packed.length,
    });
  }

  /** The share of their allowance that the backlogs use. At 1 or above, they must take no more partials. */
  get pressure(): number {
    return sum([...this.backlogs].map((backlog) => this.partOf(backlog)));
  }

  partOf({ bytes }: { bytes: number }): number {
    return bytes / (this.limit * BACKLOG_SHARE);
  }
}
