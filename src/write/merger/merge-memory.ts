import { LRUCache } from 'lru-cache';
import { sum } from '../../support/arrays.js';

export const DEFAULT_CACHE_BYTES = 320 * 2 ** 20;

/** More than half, since the longer that partials can gather, the fewer tiles are read and written at all. */
const BACKLOG_SHARE = 0.75;

/** The key and the objects around an entry's bytes. */
const ENTRY_OVERHEAD_BYTES = 450;

/** The memory that all the mergers of a process share: for stored tiles, and for partials. */
export class MergeMemory {
  /** The tiles that a writer has seen of one slice of a bucket, packed. */
  readonly tiles: LRUCache<string, Buffer>;
  /** The backlogs that are in use. */
  readonly backlogs = new Set<{ bytes: number }>();

  constructor(private readonly limit = DEFAULT_CACHE_BYTES) {
    this.tiles = new LRUCache({
      maxSize: Math.ceil(limit * (1 - BACKLOG_SHARE)),
      sizeCalculation: (packed) => ENTRY_OVERHEAD_BYTES + packed.length,
    });
  }

  /** The share of their memory that the backlogs take. From 1 on, they must take no more. */
  get pressure(): number {
    return sum([...this.backlogs].map((backlog) => this.partOf(backlog)));
  }

  partOf({ bytes }: { bytes: number }): number {
    return bytes / (this.limit * BACKLOG_SHARE);
  }
}
