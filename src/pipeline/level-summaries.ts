import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import type { TileShape } from '../aggregate/bins.js';
import type { Generation } from '../catalog/generation.js';
import { firstSliceOf, layoutOf } from '../layer/layout.js';
import { shapeOf } from '../layer/shape.js';
import { byBlock, type Place, placeOf, type TileHeader, type TileStore } from '../ports/store.js';
import { type BlockId, levelOfBlock, type TileId, tilePath } from '../pyramid/tile-id.js';
import { entryOf, groupBy } from '../support/arrays.js';
import { CorruptDataError, messageOf } from '../support/errors.js';
import { settleAll } from '../support/retry.js';
import { Summary } from '../tile/summary.js';
import { hasExpired, rangeOf, type SliceId, tierOf } from '../time/slice-id.js';
import { levelsOf, type Metadata, occupiedBy } from './metadata.js';

const CONCURRENT_READS = 32;
/** Tile headers beyond these are read from the store again when their block changes. */
const CACHED_HEADERS = 250_000;

/** The blocks of this many slices are merged once and kept, so that a change to one does not cost a merge of all. */
const SLICES_PER_GROUP = 32;

/** Bytes as Latin-1 text, which takes a fraction of the memory of a small Buffer. */
type Packed = string;

type BlockHeaders = Map<TileId, { version: number; summary: Packed }>;

interface Group {
  blocks: Map<Place, { slice?: SliceId; summary: Packed }>;
  merged?: Packed;
}

const pack = (summary: Buffer): Packed => summary.toString('latin1');
const unpack = (summary: Packed): Buffer => Buffer.from(summary, 'latin1');

/**
 * Derives each level's summary from those of its tiles. Nothing is accumulated, because extremes move
 * both ways, and news of a tile may repeat or come late. Of a layer with time it takes the slices, and no roll-ups.
 */
export class LevelSummaries {
  private readonly shape: TileShape;
  private readonly headers: LRUCache<Place, BlockHeaders>;
  private readonly groupsByLevel = new Map<number, Map<number, Group>>();
  private readonly slices = new Set<SliceId>();
  private horizon?: number;
  private readonly levels = new Map<number, Buffer>();
  private readonly limit = pLimit(CONCURRENT_READS);

  constructor(
    private readonly store: TileStore,
    private readonly generation: Generation,
    cachedHeaders = CACHED_HEADERS,
  ) {
    this.shape = shapeOf(generation.definition);
    this.headers = new LRUCache({ maxSize: cachedHeaders, sizeCalculation: (block) => block.size + 1 });
  }

  /** Takes in every tile that is in the store. */
  async scan(signal?: AbortSignal): Promise<void> {
    const { store, generation } = this;
    const layout = layoutOf(generation);
    const listed = generation.definition.time && (await store.listSlices(generation.id));
    const counted = listed?.filter((slice) => this.counts(slice));
    // The slices of a bucket share their requests.
    for (const slices of counted
      ? groupBy(counted, (slice) => firstSliceOf(slice, layout)).values()
      : [undefined]) {
      const scanBlock = async (block: BlockId): Promise<void> => {
        signal?.throwIfAborted();
        for (const { slice, tiles } of byBlock(await store.readHeaders(generation.id, block, slices)))
          this.applyToBlock(block, slice, new Map(), tiles);
      };
      const blocks = await settleAll(
        generation.definition.levels.map((z) => store.listBlocks(generation.id, z, slices)),
      );
      await settleAll(blocks.flat().map((block) => this.limit(scanBlock, block)));
    }
  }

  /** Takes in tiles that have been written since the scan. */
  async update(changed: TileHeader[]): Promise<void> {
    const updates = byBlock(changed.filter(({ slice }) => this.counts(slice))).map(
      ({ block, slice, tiles }) =>
        this.limit(async () => {
          const place = placeOf(block, slice);
          const cached = this.headers.get(place);
          const forgotten = !cached && this.groupOf(block, slice).blocks.has(place);
          const stored = forgotten ? await this.store.readHeaders(this.generation.id, block, slice) : [];
          this.applyToBlock(block, slice, cached ?? new Map<TileId, never>(), [...stored, ...tiles]);
        }),
    );
    await settleAll(updates);
  }

  /** Forgets the slices before a horizon, and takes no more news of them. */
  expire(horizon: number | undefined): void {
    if (horizon === undefined || horizon === this.horizon) return;
    this.horizon = horizon;
    for (const slice of this.slices) if (hasExpired(slice, horizon)) this.slices.delete(slice);
    for (const [z, groups] of this.groupsByLevel) {
      for (const [number, group] of groups) {
        if (number * SLICES_PER_GROUP >= horizon) continue;
        for (const [place, { slice }] of group.blocks)
          if (hasExpired(slice, horizon)) group.blocks.delete(place);
        group.merged = undefined;
        this.levels.delete(z);
        if (group.blocks.size === 0) groups.delete(number);
      }
      if (groups.size === 0) this.groupsByLevel.delete(z);
    }
  }

  /** The encoded summary of each level that has a tile. */
  encoded(): Map<number, Buffer> {
    const mergedOf = (group: Group): Packed =>
      (group.merged ??= pack(this.merge([...group.blocks.values()].map(({ summary }) => summary))));
    for (const [z, groups] of this.groupsByLevel)
      entryOf(this.levels, z, () => this.merge([...groups.values()].map(mergedOf)));
    return this.levels;
  }

  metadata(): Metadata {
    return { levels: levelsOf(this.encoded()), occupied: occupiedBy(this.generation, this.slices) };
  }

  private counts(slice: SliceId | undefined): boolean {
    return slice === undefined || (tierOf(slice) === 0 && !hasExpired(slice, this.horizon));
  }

  private groupOf(block: BlockId, slice: SliceId | undefined): Group {
    const groups = entryOf(this.groupsByLevel, levelOfBlock(block), () => new Map());
    const number = slice === undefined ? 0 : Math.floor(rangeOf(slice).first / SLICES_PER_GROUP);
    return entryOf(groups, number, () => ({ blocks: new Map() }));
  }

  private applyToBlock(
    block: BlockId,
    slice: SliceId | undefined,
    known: BlockHeaders,
    tiles: TileHeader[],
  ): void {
    const headers = new Map(known);
    for (const { tile, version, summary } of tiles) {
      if (version > (headers.get(tile)?.version ?? 0)) headers.set(tile, { version, summary: pack(summary) });
    }
    if (headers.size === 0) return;
    const [place, group] = [placeOf(block, slice), this.groupOf(block, slice)];
    this.headers.set(place, headers);
    group.blocks.set(place, { slice, summary: pack(this.mergeHeaders(headers)) });
    group.merged = undefined;
    this.levels.delete(levelOfBlock(block));
    if (slice !== undefined) this.slices.add(slice);
  }

  private mergeHeaders(headers: BlockHeaders): Buffer {
    const merged = new Summary(this.shape.aggregate);
    for (const [tile, { summary }] of headers) {
      try {
        merged.mergeTile({ tile, summary: unpack(summary) }, this.shape);
      } catch (error) {
        throw new CorruptDataError(`the summary of tile ${tilePath(tile)} is damaged: ${messageOf(error)}`);
      }
    }
    return merged.encode();
  }

  private merge(summaries: Iterable<Packed>): Buffer {
    const merged = new Summary(this.shape.aggregate);
    for (const summary of summaries) merged.mergeEncoded(unpack(summary));
    return merged.encode();
  }
}
