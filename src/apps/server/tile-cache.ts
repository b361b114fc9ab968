import { LRUCache } from 'lru-cache';
import type { TileId } from '../../core/pyramid/tile-id.js';
import type { SliceId } from '../../core/time/slice-id.js';
import { firstSliceOf, slicesByBucket } from '../../model/layer/layout.js';
import { listOf, placeOf, type Slices, type Store, type StoredTile } from '../../model/ports/store.js';
import { type TileChanged, tileOfEvent } from '../../model/topics/tile-events.js';
import { entryOf } from '../../support/arrays.js';

const DEFAULT_SERVER_CACHE_BYTES = 256 * 2 ** 20;

/** The estimated memory of an entry's key and objects, on top of its tile data. */
const ENTRY_OVERHEAD_BYTES = 600;
const SLICE_OVERHEAD_BYTES = { absent: 50, stored: 400 };
/** A tile's neighbouring slices share an entry, since one answer may take a thousand of them. */
const ENTRY_SPAN = { blocksPerBucket: 1, tiersPerBucket: 2 };
const NO_TIME = 0;

/** The cached slices of one tile. Null means that the tile does not exist in that slice. */
type Entry = Map<SliceId, StoredTile | null>;

/** A read from the store that is under way. */
interface Load {
  readonly slices: ReadonlySet<SliceId>;
  readonly found: Promise<StoredTile[]>;
}

/**
 * Caches stored tiles and encoded responses. Events invalidate the tiles. Responses need no invalidation, because their
 * keys include the version.
 */
export class TileCache {
  /** The hit and miss counts. They are plain numbers, because a labelled metric is too expensive for every hit. */
  readonly lookups = { tiles: { hit: 0, miss: 0 }, responses: { hit: 0, miss: 0 } };
  private readonly entries: LRUCache<string, Entry>;
  /**
   * The reads under way, by tile. A read that an event removes from here still answers its callers, but its result is
   * not cached.
   */
  private readonly loads = new Map<string, Load>();
  private readonly bodies: LRUCache<string, Buffer>;
  private readonly renderings = new Map<string, Promise<Buffer>>();

  constructor(
    private readonly store: Pick<Store, 'readTiles'>,
    bytes = DEFAULT_SERVER_CACHE_BYTES,
  ) {
    const maxSize = Math.ceil(bytes / 2);
    this.entries = new LRUCache({ maxSize, sizeCalculation: sizeOf });
    this.bodies = new LRUCache({ maxSize, sizeCalculation: (body) => ENTRY_OVERHEAD_BYTES + body.length });
  }

  /**
   * Reads a tile in each of the given slices. A cached copy is used only if its version is at least `leastVersion`, so
   * Infinity bypasses the cache.
   */
  async tile(generation: string, tile: TileId, leastVersion: number, slices?: Slices): Promise<StoredTile[]> {
    const name = `${generation}/${tile}`;
    const parts: StoredTile[] = [];
    const unknown: SliceId[] = [];
    for (const [key, some] of keysOf(generation, tile, slices === undefined ? [NO_TIME] : listOf(slices))) {
      const entry = this.entries.get(key);
      for (const slice of some) {
        const stored = entry?.get(slice);
        if (stored === undefined || (stored?.version ?? 0) < leastVersion) unknown.push(slice);
        else if (stored) parts.push(stored);
      }
    }
    this.lookups.tiles[unknown.length === 0 ? 'hit' : 'miss']++;
    if (unknown.length === 0) return parts;

    // A read that is already under way may have started before `leastVersion` was written.
    const joins = this.loads.has(name);
    const found = await this.read(generation, tile, unknown);
    const isTooOld = joins && (found.at(0)?.version ?? 0) < leastVersion;
    return parts.concat(isTooOld ? await this.read(generation, tile, unknown) : found);
  }

  body(key: string, render: () => Promise<Buffer>): Buffer | Promise<Buffer> {
    const cached = this.bodies.get(key);
    this.lookups.responses[cached ? 'hit' : 'miss']++;
    if (cached) return cached;
    return entryOf(this.renderings, key, async () => {
      try {
        const body = await Promise.resolve().then(render);
        this.bodies.set(key, body);
        return body;
      } finally {
        this.renderings.delete(key);
      }
    });
  }

  invalidate(event: Pick<TileChanged, 'generation' | 'z' | 'x' | 'y' | 'sliceId' | 'version'>): void {
    const { generation, version } = event;
    const { tile, slice = NO_TIME } = tileOfEvent(event);
    const name = `${generation}/${tile}`;
    if (this.loads.get(name)?.slices.has(slice)) this.loads.delete(name);
    const entry = this.entries.peek(keyOf(generation, tile, slice));
    if ((entry?.get(slice)?.version ?? 0) < version) entry?.delete(slice);
  }

  invalidateAll(): void {
    this.loads.clear();
    this.entries.clear();
  }

  /** Reads a tile from the store and caches it. Simultaneous requests share one read. */
  private async read(generation: string, tile: TileId, slices: SliceId[]): Promise<StoredTile[]> {
    const name = `${generation}/${tile}`;
    const running = this.loads.get(name);
    if (running && slices.every((slice) => running.slices.has(slice))) {
      const wanted = new Set(slices);
      return (await running.found).filter(({ slice = NO_TIME }) => wanted.has(slice));
    }
    const found = this.store.readTiles(generation, [tile], slices[0] === NO_TIME ? undefined : slices);
    const load = { slices: new Set(slices), found };
    this.loads.set(name, load);
    try {
      const parts = await found;
      if (this.loads.get(name) === load) this.remember(generation, tile, slices, parts);
      return parts;
    } finally {
      if (this.loads.get(name) === load) this.loads.delete(name);
    }
  }

  private remember(generation: string, tile: TileId, slices: SliceId[], parts: StoredTile[]): void {
    const bySlice = new Map(parts.map((stored) => [stored.slice ?? NO_TIME, stored]));
    for (const [key, some] of keysOf(generation, tile, slices)) {
      // The entry is copied, because the cache measures a value only when it is replaced.
      const entry = new Map(this.entries.peek(key));
      for (const slice of some) entry.set(slice, bySlice.get(slice) ?? null);
      this.entries.set(key, entry);
    }
  }
}

function keyOf(generation: string, tile: TileId, slice: SliceId): string {
  return `${generation}/${placeOf(tile, slice === NO_TIME ? undefined : firstSliceOf(slice, ENTRY_SPAN))}`;
}

/** Groups slices by their cache entry, and returns each entry's key with its slices. */
function keysOf(
  generation: string,
  tile: TileId,
  slices: readonly SliceId[],
): [string, readonly SliceId[]][] {
  const groups = slices.length === 1 ? [slices] : slicesByBucket(slices, ENTRY_SPAN);
  return groups.map((some) => [keyOf(generation, tile, some[0]), some]);
}

function sizeOf(entry: Entry): number {
  let size = ENTRY_OVERHEAD_BYTES;
  for (const stored of entry.values())
    size += stored
      ? SLICE_OVERHEAD_BYTES.stored + stored.data.length + stored.summary.length
      : SLICE_OVERHEAD_BYTES.absent;
  return size;
}
