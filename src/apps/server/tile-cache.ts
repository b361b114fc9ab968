import { LRUCache } from 'lru-cache';
import type { TileId } from '../../core/pyramid/tile-id.js';
import type { SliceId } from '../../core/time/slice-id.js';
import { firstSliceOf, slicesByBucket } from '../../model/layer/layout.js';
import { listOf, placeOf, type Slices, type Store, type StoredTile } from '../../model/ports/store.js';
import { type TileChanged, tileOfEvent } from '../../model/topics/tile-events.js';
import { entryOf } from '../../support/arrays.js';

const DEFAULT_SERVER_CACHE_BYTES = 256 * 2 ** 20;

/** The key and the objects around an entry's bytes. */
const ENTRY_OVERHEAD_BYTES = 600;
const SLICE_OVERHEAD_BYTES = { absent: 50, stored: 400 };
/** A tile's neighbouring slices share an entry, since one answer may take a thousand of them. */
const ENTRY_SPAN = { blocksPerBucket: 1, tiersPerBucket: 2 };
const NO_TIME = 0;

/** What has been read of one tile, by slice. Null says that it does not exist. */
type Entry = Map<SliceId, StoredTile | null>;

/** A read from the store that is under way. */
interface Load {
  readonly slices: ReadonlySet<SliceId>;
  readonly found: Promise<StoredTile[]>;
}

/** Stored tiles, which events invalidate, and responses, which need no invalidation as their keys hold the version. */
export class TileCache {
  /** Plain numbers, since a hit is too cheap to afford a metric's labels. */
  readonly lookups = { tiles: { hit: 0, miss: 0 }, responses: { hit: 0, miss: 0 } };
  private readonly entries: LRUCache<string, Entry>;
  /** By tile. One that an event has removed still answers those who wait for it, but leaves nothing behind. */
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

  /** A tile in each of some slices. A cached one counts only if it has at least `leastVersion`, and so never with Infinity. */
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

    // A read that is under way may have started before that version was written.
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

  /** Simultaneous requests share one read. */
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
      // A new map, since the cache measures a value only when it is replaced.
      const entry = new Map(this.entries.peek(key));
      for (const slice of some) entry.set(slice, bySlice.get(slice) ?? null);
      this.entries.set(key, entry);
    }
  }
}

function keyOf(generation: string, tile: TileId, slice: SliceId): string {
  return `${generation}/${placeOf(tile, slice === NO_TIME ? undefined : firstSliceOf(slice, ENTRY_SPAN))}`;
}

/** The keys of the entries that some slices have, each with its slices. */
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
