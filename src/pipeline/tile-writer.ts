import pLimit from 'p-limit';
import { Bins, finishSketches, spanOf, type TileShape } from '../aggregate/bins.js';
import type { Generation } from '../catalog/generation.js';
import { layoutOf } from '../layer/layout.js';
import { tilingShapeOf } from '../layer/shape.js';
import { placeOf, type StoredTile, type TileHeader, type TileStore } from '../ports/store.js';
import { type BlockId, blockOf, slotOf, type TileId, tileInBlock } from '../pyramid/tile-id.js';
import { outlastOutages, type Patience, settleAll } from '../support/retry.js';
import { Accumulator, lowestBit } from '../tile/accumulator.js';
import { decodeBins, type TileFormat } from '../tile/bins-codec.js';
import { encodeWithSummary, type Extremes, extremesOfBins } from '../tile/summary.js';
import { decodeTile, type Marks, versionOf } from '../tile/tile-codec.js';
import { hasExpired, type SliceId } from '../time/slice-id.js';
import type { CachedBlock, MergeMemory } from './merge-memory.js';
import { hasSlot, type Window } from './partials.js';
import type { Part, PendingBlock, PendingBucket } from './pending-bucket.js';

const CONCURRENT_BUCKETS = 48;

let writers = 0;

/** Whether a tile is to take a window's partial. */
export type Admission = (tile: Pick<TileHeader, 'tile' | 'slice'>, window: Window) => boolean;

export interface WrittenTile extends StoredTile, Extremes {}

/** A block that is being written. */
interface OpenBlock {
  readonly key: string;
  readonly slice: SliceId | undefined;
  readonly tiles: TileId[];
  readonly parts: Part[];
  readonly known: CachedBlock;
}

/** Reads tiles, merges partials into them once each, and writes them back. */
export class TileWriter {
  readonly shape: TileShape;
  private readonly format: TileFormat;
  private readonly accumulator: Accumulator;
  private readonly scratch: Bins;
  private readonly limit = pLimit(CONCURRENT_BUCKETS);
  /** A writer never sees what an earlier one cached, since another process may have written in between. */
  private readonly cachePrefix = `${writers++}/`;

  constructor(
    private readonly store: TileStore,
    private readonly generation: Generation,
    private readonly memory: MergeMemory,
    private readonly patience: Patience,
    private readonly admits?: Admission,
  ) {
    this.shape = tilingShapeOf(generation.definition);
    this.format = layoutOf(generation).format;
    this.accumulator = new Accumulator(this.shape);
    this.scratch = new Bins(this.shape.aggregate);
  }

  cachedBytes(block: BlockId, slice: SliceId | undefined): number {
    let bytes = 0;
    for (const { data } of this.memory.tiles.peek(this.keyOf(block, slice))?.values() ?? [])
      bytes += data.length;
    return bytes;
  }

  /**
   * Returns every tile that the buckets touch, as it is now stored, even if its partials were all repeats.
   * Slices before the horizon are left out.
   */
  async write(buckets: PendingBucket[], horizon?: number): Promise<WrittenTile[]> {
    const written: WrittenTile[] = [];
    await settleAll(buckets.map((pending) => this.limit(() => this.writeBucket(pending, horizon, written))));
    return written;
  }

  private async writeBucket(
    pending: PendingBucket,
    horizon: number | undefined,
    written: WrittenTile[],
  ): Promise<void> {
    const { store, generation, patience } = this;
    patience.signal?.throwIfAborted();
    const parts = pending.parts();
    const blocks = pending.blocks
      .map((block, index) => this.open(block, parts[index]))
      .filter(({ slice }) => !hasExpired(slice, horizon));
    pending.misses = await this.readUnknown(blocks);

    const changed: StoredTile[] = [];
    for (const { slice, tiles, parts, known } of blocks) {
      for (const tile of tiles) {
        const stored = known.get(tile);
        const merged = this.merge(tile, slice, stored, parts);
        written.push(merged);
        if (merged.version !== stored?.version) changed.push(merged);
        known.set(tile, merged);
      }
    }
    if (changed.length > 0) await outlastOutages(() => store.writeTiles(generation.id, changed), patience);
    for (const { key, known } of blocks) this.memory.tiles.set(key, known);
  }

  private open({ block, slice, lowSlots, highSlots }: PendingBlock, parts: Part[]): OpenBlock {
    const tiles: TileId[] = [];
    for (let bits = lowSlots; bits !== 0; bits &= bits - 1) tiles.push(tileInBlock(block, lowestBit(bits)));
    for (let bits = highSlots; bits !== 0; bits &= bits - 1)
      tiles.push(tileInBlock(block, 32 + lowestBit(bits)));
    const key = this.keyOf(block, slice);
    // A copy, so that the cache holds only what the store has taken.
    return { key, slice, tiles, parts, known: new Map(this.memory.tiles.get(key)) };
  }

  /** Reads the tiles that are not cached, in one request. Returns how many they are. */
  private async readUnknown(blocks: OpenBlock[]): Promise<number> {
    const unknown = new Set<TileId>();
    const slices = new Set<SliceId>();
    let count = 0;
    for (const { slice, tiles, known } of blocks) {
      const before = count;
      for (const tile of tiles) {
        if (known.has(tile)) continue;
        unknown.add(tile);
        count++;
      }
      if (count > before && slice !== undefined) slices.add(slice);
    }
    if (count === 0) return 0;
    const read = (): Promise<StoredTile[]> =>
      this.store.readTiles(this.generation.id, [...unknown], slices.size > 0 ? [...slices] : undefined);
    const found = await outlastOutages(read, this.patience);
    const byKey = new Map(found.length > 0 ? blocks.map(({ key, known }) => [key, known]) : []);
    for (const stored of found) {
      const known = byKey.get(this.keyOf(blockOf(stored.tile), stored.slice));
      if (known && !known.has(stored.tile)) known.set(stored.tile, stored);
    }
    return count;
  }

  private merge(
    tile: TileId,
    slice: SliceId | undefined,
    stored: StoredTile | undefined,
    parts: Part[],
  ): WrittenTile {
    const { accumulator, scratch, shape } = this;
    const slot = slotOf(tile);
    const { cells } = shape.grid;
    const marks: Marks = stored ? decodeTile(tile, stored.data, cells, scratch) : new Map<number, number>();
    if (stored) accumulator.merge(spanOf(scratch));

    for (const part of parts) {
      if (!hasSlot(part, slot)) continue;
      const partial = decodeBins(part.reader, cells, scratch);
      // A window that starts below the mark is in the tile already.
      if (part.from < (marks.get(part.source) ?? 0)) continue;
      if (this.admits?.({ tile, slice }, part) === false) continue;
      accumulator.merge(partial);
      marks.set(part.source, part.to);
    }

    scratch.length = 0;
    const span = accumulator.drainInto(scratch);
    finishSketches(span);
    const version = versionOf(marks);
    const { data, summary } =
      stored?.version === version ? stored : encodeWithSummary(tile, marks, span, cells, this.format);
    const { min, max } = extremesOfBins(span);
    return { tile, slice, version, data, summary, min, max };
  }

  private keyOf(block: BlockId, slice: SliceId | undefined): string {
    return this.cachePrefix + String(placeOf(block, slice));
  }
}
