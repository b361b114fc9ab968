import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import type { TileShape } from '../../core/aggregate/bins.js';
import { type BlockId, levelOfBlock, type TileId } from '../../core/pyramid/tile-id.js';
import { Summary } from '../../core/tile/summary.js';
import { hasExpired, rangeOf, type SliceId, sliceId, tierOf } from '../../core/time/slice-id.js';
import type { Generation } from '../../model/catalog/generation.js';
import { firstBlockOf, type Layout, layoutOf, slicesByBucket } from '../../model/layer/layout.js';
import { shapeOf } from '../../model/layer/shape.js';
import { packTiles, unpackTiles } from '../../model/ports/packed-tiles.js';
import {
  byBlock,
  type Place,
  placeOf,
  type Slices,
  type TileHeader,
  type TileStore,
} from '../../model/ports/store.js';
import { levelsOf, type Metadata, occupiedBy } from '../../model/state/metadata.js';
import { entryOf, range, sum } from '../../support/arrays.js';
import { settleAll } from '../../support/retry.js';

const CONCURRENT_READS = 32;
/** The size of the cache of tile headers. Evicted headers are read from the store again when their bucket changes. */
const CACHED_BYTES = 24 * 2 ** 20;
const ENTRY_OVERHEAD_BYTES = 400;

/** The summaries of this many slices are kept merged, so that a change to one slice does not merge all slices again. */
const SLICES_PER_GROUP = 4;

/** Bytes as Latin-1 text, which takes a fraction of the memory of a small Buffer. */
type Packed = string;

/** Above this many bucket summaries in memory, the groups that have gone longest without a change are closed. */
const MOST_SUMMARIES = 30_000;
/** A group with fewer summaries than this takes little memory, and stays open. */
const FEWEST_TO_CLOSE = 32;

/**
 * Neighbouring slices of one level. A closed group keeps only its merged summary, and is read from the store again
 * if it changes.
 */
interface Group {
  readonly number: number;
  /** A summary for each slice of each bucket, or undefined while the group is closed. */
  summaries?: Map<Place, { slice?: SliceId; summary: Packed }>;
  /** The first block of each of its buckets. */
  readonly buckets: Set<BlockId>;
  merged?: Packed;
}

const pack = (summary: Buffer): Packed => summary.toString('latin1');
const unpack = (summary: Packed): Buffer => Buffer.from(summary, 'latin1');

/**
 * Derives each level's summary from the summaries of its tiles. Nothing is accumulated, because extremes move both
 * ways, and a tile's event may repeat or come late. In a layer with time, single slices count and roll-ups do not.
 */
export class LevelSummaries {
  private readonly shape: TileShape;
  private readonly layout: Layout;
  /** The packed tile headers of each cached slice of a bucket. */
  private readonly headers: LRUCache<Place, Buffer>;
  private readonly groupsByLevel = new Map<number, Map<number, Group>>();
  /** The open groups that are worth closing, with the most recently changed last. */
  private readonly closable = new Set<Group>();
  private readonly slices = new Set<SliceId>();
  private horizon?: number;
  private readonly levels = new Map<number, Buffer>();
  private readonly limit = pLimit(CONCURRENT_READS);

  constructor(
    private readonly store: TileStore,
    private readonly generation: Generation,
    cachedBytes = CACHED_BYTES,
    private readonly mostSummaries = MOST_SUMMARIES,
  ) {
    this.shape = shapeOf(generation.definition);
    this.layout = layoutOf(generation);
    this.headers = new LRUCache({
      maxSize: cachedBytes,
      sizeCalculation: ({ length }) => ENTRY_OVERHEAD_BYTES + length,
    });
  }

  /** Takes in every tile that is in the store. */
  async scan(signal?: AbortSignal): Promise<void> {
    const { store, generation, layout } = this;
    const listed = generation.definition.time && (await store.listSlices(generation.id));
    const counted = listed?.filter((slice) => this.counts(slice));
    // The slices of a bucket share their requests.
    for (const slices of counted ? slicesByBucket(counted, layout) : [undefined]) {
      const scanBucket = async (first: BlockId): Promise<void> => {
        signal?.throwIfAborted();
        for (const { slice, tiles } of byBlock(await this.readBucket(first, slices), layout))
          this.apply(first, slice, tiles);
      };
      const blocks = await settleAll(
        generation.definition.levels.map((z) => store.listBlocks(generation.id, z, slices)),
      );
      const firsts = new Set(blocks.flat().map((block) => firstBlockOf(block, layout)));
      await settleAll([...firsts].map((first) => this.limit(scanBucket, first)));
      this.closeOldest();
    }
  }

  /** Takes in tiles that have been written since the scan. */
  async update(changed: TileHeader[]): Promise<void> {
    const forgotten: ReturnType<typeof byBlock<TileHeader>> = [];
    for (const news of byBlock(
      changed.filter(({ slice }) => this.counts(slice)),
      this.layout,
    )) {
      const { block, slice, tiles } = news;
      const place = placeOf(block, slice);
      const cached = this.headers.get(place);
      if (cached) this.apply(block, slice, [...unpackTiles(cached), ...tiles]);
      else if (this.groupOf(block, slice).summaries?.has(place)) forgotten.push(news);
      else this.apply(block, slice, tiles);
    }
    await settleAll(
      forgotten.map(({ block, slice, tiles }) =>
        this.limit(async () =>
          this.apply(block, slice, [...(await this.readBucket(block, slice)), ...tiles]),
        ),
      ),
    );
    this.closeOldest();
  }

  /** Forgets the slices before a horizon, and ignores later changes to them. */
  expire(horizon: number | undefined): void {
    if (horizon === undefined || horizon === this.horizon) return;
    this.horizon = horizon;
    for (const slice of this.slices) if (hasExpired(slice, horizon)) this.slices.delete(slice);
    for (const [z, groups] of this.groupsByLevel) {
      for (const [number, group] of groups) {
        if (number * SLICES_PER_GROUP >= horizon) continue;
        for (const [place, { slice }] of group.summaries ?? [])
          if (hasExpired(slice, horizon)) group.summaries?.delete(place);
        group.merged = undefined;
        this.levels.delete(z);
        if (group.summaries?.size !== 0 && (number + 1) * SLICES_PER_GROUP > horizon) continue;
        groups.delete(number);
        this.closable.delete(group);
      }
      if (groups.size === 0) this.groupsByLevel.delete(z);
    }
  }

  /** Returns the encoded summary of each level that has a tile. */
  async encoded(): Promise<Map<number, Buffer>> {
    for (const [z, groups] of this.groupsByLevel) {
      if (this.levels.has(z)) continue;
      const merged: Packed[] = [];
      for (const group of groups.values()) {
        const wasStale = !group.summaries && group.merged === undefined;
        if (wasStale) await this.reopen(group);
        if (group.summaries?.size !== 0) merged.push(this.mergedOf(group));
        if (wasStale) this.closeOldest();
      }
      if (merged.length > 0) this.levels.set(z, this.merge(merged));
    }
    return this.levels;
  }

  async metadata(): Promise<Metadata> {
    return { levels: levelsOf(await this.encoded()), occupied: occupiedBy(this.generation, this.slices) };
  }

  private mergedOf(group: Group): Packed {
    return (group.merged ??= pack(
      this.merge([...(group.summaries?.values() ?? [])].map(({ summary }) => summary)),
    ));
  }

  private closeOldest(): void {
    let count = sum([...this.closable].map(({ summaries }) => summaries?.size ?? 0));
    for (const group of this.closable) {
      if (count <= this.mostSummaries) return;
      this.mergedOf(group);
      count -= group.summaries?.size ?? 0;
      for (const place of group.summaries?.keys() ?? []) this.headers.delete(place);
      group.summaries = undefined;
      this.closable.delete(group);
    }
  }

  private async reopen(group: Group): Promise<void> {
    const slices = range(SLICES_PER_GROUP)
      .map((step) => sliceId(group.number * SLICES_PER_GROUP + step))
      .filter((slice) => this.counts(slice));
    const headers = await settleAll(
      [...group.buckets].map((first) => this.limit(() => this.readBucket(first, slices))),
    );
    group.summaries = new Map();
    for (const { block, slice, tiles } of byBlock(headers.flat(), this.layout))
      this.apply(block, slice, tiles);
  }

  private counts(slice: SliceId | undefined): boolean {
    return slice === undefined || (tierOf(slice) === 0 && !hasExpired(slice, this.horizon));
  }

  private readBucket(first: BlockId, slices: Slices): Promise<TileHeader[]> {
    return this.store.readHeaders(this.generation.id, first, slices, this.layout.blocksPerBucket);
  }

  private groupOf(block: BlockId, slice: SliceId | undefined): Group {
    const groups = entryOf(this.groupsByLevel, levelOfBlock(block), () => new Map());
    const number = slice === undefined ? 0 : Math.floor(rangeOf(slice).first / SLICES_PER_GROUP);
    return entryOf(groups, number, () => ({ number, summaries: new Map(), buckets: new Set<BlockId>() }));
  }

  /** Replaces the summary of one slice of a bucket. `tiles` holds all of its tiles, perhaps in several versions. */
  private apply(first: BlockId, slice: SliceId | undefined, tiles: TileHeader[]): void {
    const newest = new Map<TileId, TileHeader>();
    for (const { tile, version, summary } of tiles)
      if (version > (newest.get(tile)?.version ?? 0)) newest.set(tile, { tile, version, summary });
    if (newest.size === 0) return;
    const place = placeOf(first, slice);
    const group = this.groupOf(first, slice);
    group.buckets.add(first);
    group.merged = undefined;
    this.levels.delete(levelOfBlock(first));
    if (slice !== undefined) this.slices.add(slice);
    if (!group.summaries) return;
    this.headers.set(place, packTiles(newest.values()));
    group.summaries.set(place, {
      slice,
      summary: pack(Summary.ofHeaders(newest.values(), this.shape).encode()),
    });
    this.closable.delete(group);
    if (slice !== undefined && group.summaries.size >= FEWEST_TO_CLOSE) this.closable.add(group);
  }

  private merge(summaries: Iterable<Packed>): Buffer {
    const merged = new Summary(this.shape.aggregate);
    for (const summary of summaries) merged.mergeEncoded(unpack(summary));
    return merged.encode();
  }
}
