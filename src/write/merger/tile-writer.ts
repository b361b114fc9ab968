import pLimit from 'p-limit';
import { Bins, finishSketches, spanOf, type TileShape } from '../../core/aggregate/bins.js';
import { withoutEmptied } from '../../core/aggregate/counted.js';
import { type CodeCombination, combinationOf } from '../../core/aggregate/dimensions.js';
import { type BlockId, slotOf, type TileId, tileInBlock } from '../../core/pyramid/tile-id.js';
import { type BinCollector, lowestBit } from '../../core/tile/accumulator.js';
import { decodeBins, type TileFormat } from '../../core/tile/bins-codec.js';
import { collectorFor } from '../../core/tile/combination-accumulator.js';
import { encodeWithSummary, type Extremes, extremesOfBins, Summary } from '../../core/tile/summary.js';
import { decodeTile, type Marks, versionOf } from '../../core/tile/tile-codec.js';
import { hasExpired, type SliceId } from '../../core/time/slice-id.js';
import type { Generation } from '../../model/catalog/generation.js';
import { layoutOf } from '../../model/layer/layout.js';
import { tilingShapeOf } from '../../model/layer/shape.js';
import { packTiles, unpackTiles } from '../../model/ports/packed-tiles.js';
import { placeOf, type StoredTile, type TileHeader, type TileStore } from '../../model/ports/store.js';
import { hasSlot, type Window } from '../../model/topics/partials.js';
import { entryOf } from '../../support/arrays.js';
import { outlastOutages, type RetryOptions, settleAll } from '../../support/retry.js';
import type { MergeMemory } from './merge-memory.js';
import type { Part, PendingBlock, PendingBucket } from './pending-bucket.js';

const CONCURRENT_BUCKETS = 48;
/** A tile that has more combinations changed is announced to every filter. */
const MOST_ANNOUNCED = 8;

let writers = 0;

/** Decides whether a tile takes a window's partial. */
export type Admission = (tile: Pick<TileHeader, 'tile' | 'slice'>, window: Window) => boolean;

export interface WrittenTile extends StoredTile, Extremes {
  /** The combinations of dimensions that its partials had, unless they were many. */
  combinations?: CodeCombination[];
}

type KnownTiles = Map<TileId, StoredTile>;

/** A block that is being written. */
interface OpenBlock {
  readonly slice: SliceId | undefined;
  readonly tiles: TileId[];
  readonly parts: Part[];
  /** The known tiles of the block's slice, in the whole bucket. */
  readonly known: KnownTiles;
}

/** Reads tiles, merges partials into them once each, and writes them back. */
export class TileWriter {
  readonly shape: TileShape;
  private readonly format: TileFormat;
  private readonly accumulator: BinCollector;
  private readonly scratch: Bins;
  /** Keeps this writer from seeing what an earlier one cached, since another process may have written in between. */
  private readonly cachePrefix = `${writers++}/`;

  constructor(
    private readonly store: TileStore,
    private readonly generation: Generation,
    private readonly memory: MergeMemory,
    private readonly retryOptions: RetryOptions,
    private readonly admits?: Admission,
  ) {
    this.shape = tilingShapeOf(generation.definition);
    this.format = layoutOf(generation).format;
    this.accumulator = collectorFor(this.shape);
    this.scratch = new Bins(this.shape.aggregate);
  }

  /** Returns the cached size of one slice of the bucket that starts at the block `first`. */
  cachedBytes(first: BlockId, slice: SliceId | undefined): number {
    return this.memory.tiles.peek(this.keyOf(first, slice))?.length ?? 0;
  }

  /**
   * Returns every tile that the buckets touch, as it is now stored, even if its partials were all repeats.
   * Slices before the horizon are left out.
   */
  async write(buckets: PendingBucket[], horizon?: number): Promise<WrittenTile[]> {
    const written: WrittenTile[] = [];
    // Each call has its own limit, so that an urgent write does not queue behind another.
    const limit = pLimit(CONCURRENT_BUCKETS);
    await settleAll(buckets.map((pending) => limit(() => this.writeBucket(pending, horizon, written))));
    return written;
  }

  private async writeBucket(
    pending: PendingBucket,
    horizon: number | undefined,
    written: WrittenTile[],
  ): Promise<void> {
    const { store, generation, retryOptions } = this;
    retryOptions.signal?.throwIfAborted();
    const parts = pending.parts();
    const bySlice = new Map<SliceId | undefined, KnownTiles>();
    const blocks = pending.blocks.flatMap((block, index): OpenBlock[] => {
      const { slice } = block;
      if (hasExpired(slice, horizon)) return [];
      const known = entryOf(bySlice, slice, () => this.cachedTiles(pending.block, slice));
      return [{ slice, tiles: tilesOf(block), parts: parts[index], known }];
    });
    pending.misses = await this.readUnknown(blocks, bySlice);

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
    if (changed.length > 0)
      await outlastOutages(() => store.writeTiles(generation.id, changed), retryOptions);
    for (const [slice, known] of bySlice)
      this.memory.tiles.set(this.keyOf(pending.block, slice), packTiles(known.values()));
  }

  private cachedTiles(first: BlockId, slice: SliceId | undefined): KnownTiles {
    const known: KnownTiles = new Map();
    const packed = this.memory.tiles.get(this.keyOf(first, slice));
    if (packed) for (const stored of unpackTiles(packed)) known.set(stored.tile, stored);
    return known;
  }

  /** Reads the tiles that are not cached, in one request, and returns their number. */
  private async readUnknown(
    blocks: OpenBlock[],
    bySlice: Map<SliceId | undefined, KnownTiles>,
  ): Promise<number> {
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
    for (const stored of await outlastOutages(read, this.retryOptions)) {
      const known = bySlice.get(stored.slice);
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

    let combinations: CodeCombination[] | undefined = shape.aggregate.codes && [];
    for (const part of parts) {
      if (!hasSlot(part, slot)) continue;
      const partial = decodeBins(part.reader, cells, scratch);
      combinations &&= withCombinations(combinations, scratch);
      // A window that starts below the mark is in the tile already.
      if (part.from < (marks.get(part.source) ?? 0)) continue;
      if (this.admits?.({ tile, slice }, part) === false) continue;
      accumulator.merge(partial);
      marks.set(part.source, part.to);
    }

    scratch.length = 0;
    const drained = accumulator.drainInto(scratch);
    const span = shape.aggregate.retracts ? withoutEmptied(drained) : drained;
    finishSketches(span);
    const version = versionOf(marks);
    const { data, summary } =
      stored?.version === version ? stored : encodeWithSummary(tile, marks, span, cells, this.format);
    const { min, max } =
      summary === data ? extremesOfBins(span) : Summary.extremesOf({ tile, summary }, shape);
    return { tile, slice, version, data, summary, min, max, combinations };
  }

  private keyOf(block: BlockId, slice: SliceId | undefined): string {
    return this.cachePrefix + String(placeOf(block, slice));
  }
}

/** Adds the combinations of some bins to a list. Gives undefined once they are too many to announce. */
function withCombinations(list: CodeCombination[], bins: Bins): CodeCombination[] | undefined {
  for (let bin = 0; bin < bins.length; bin++) {
    const combination = combinationOf(bins, bin);
    if (!list.includes(combination) && list.push(combination) > MOST_ANNOUNCED) return undefined;
  }
  return list;
}

function tilesOf({ block, lowSlots, highSlots }: PendingBlock): TileId[] {
  const tiles: TileId[] = [];
  for (let bits = lowSlots; bits !== 0; bits &= bits - 1) tiles.push(tileInBlock(block, lowestBit(bits)));
  for (let bits = highSlots; bits !== 0; bits &= bits - 1)
    tiles.push(tileInBlock(block, 32 + lowestBit(bits)));
  return tiles;
}
