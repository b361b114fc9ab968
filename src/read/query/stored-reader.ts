import pLimit from 'p-limit';
import { spanOf, type TileShape } from '../../core/aggregate/bins.js';
import {
  type BlockId,
  levelOf,
  levelOfBlock,
  type TileAddress,
  type TileId,
  tilesOfBlock,
} from '../../core/pyramid/tile-id.js';
import { type Extremes, extremesOfBins, Summary } from '../../core/tile/summary.js';
import { highestCodesIn } from '../../core/tile/tile-codec.js';
import type { SliceId } from '../../core/time/slice-id.js';
import type { SliceRange } from '../../core/time/slicing.js';
import type { Node } from '../../formats/expression/syntax.js';
import type { Generation } from '../../model/catalog/generation.js';
import type { Store } from '../../model/ports/store.js';
import { type Dictionaries, sharedDictionaries } from '../../model/state/dictionaries.js';
import { type Metadata, readMetadata } from '../../model/state/metadata.js';
import { checkStillStored } from '../../model/state/stored-blocks.js';
import type { TileChanged } from '../../model/topics/tile-events.js';
import { entryOf, groupBy } from '../../support/arrays.js';
import { conditionsFor, DimensionFilter } from './dimension-filter.js';
import {
  type LayerView,
  type ReadTile,
  requireTime,
  type StoredLayer,
  type TileRequest,
} from './layer-reader.js';
import { LayerTime } from './layer-time.js';
import { MergedTile, SliceMerger } from './merged-tile.js';

const CONCURRENT_READS = 64;
const CONCURRENT_BLOCKS = 4;
/** Rough weights come from about this many of a view's slices. */
const SAMPLED_SLICES = 48;

/** Reads the tiles of a generation, merged over some time if it has any. */
export class StoredReader implements StoredLayer {
  readonly shape: TileShape;
  readonly time?: LayerTime;
  readonly sources = [this];
  readonly dimensions: readonly string[];
  readonly filteredBy?: readonly string[];
  readonly dictionaries: Dictionaries;

  constructor(
    readonly store: Store,
    readonly generation: Generation,
    readonly metadata: Metadata,
    readonly filter?: DimensionFilter,
    readonly merger = new SliceMerger(generation.definition),
  ) {
    const { definition } = generation;
    this.dimensions = definition.dimensions ?? [];
    this.filteredBy = filter?.names;
    this.dictionaries = filter?.dictionaries ?? sharedDictionaries(store, generation);
    this.shape = this.merger.shape;
    this.time = definition.time && new LayerTime(generation, definition.time, metadata);
  }

  static async open(store: Store, generation: Generation): Promise<StoredReader> {
    return new StoredReader(store, generation, await readMetadata(store, generation));
  }

  narrowed(conditions: readonly Node[]): StoredReader {
    const { store, generation, metadata, merger } = this;
    const own = conditionsFor(generation, conditions);
    if (own.length === 0) return this;
    const filter = new DimensionFilter(
      [...(this.filter?.conditions ?? []), ...own],
      generation,
      this.dictionaries,
    );
    return new StoredReader(store, generation, metadata, filter, merger);
  }

  at(time: string | undefined): LayerView {
    if (time === undefined && !this.time) return new StoredView(this, undefined, false);
    return new StoredView(this, requireTime(this, 'time').rangeOf(time), time !== undefined);
  }
}

class StoredView implements LayerView {
  readonly tag: string;
  readonly scope: string;
  readonly cost: number;
  readonly fillsGaps = false;
  readonly isLocal = true;
  private readonly idsByLevel = new Map<number, SliceId[] | undefined>();
  private readonly idSetsByLevel = new Map<number, Set<SliceId | undefined>>();

  constructor(
    private readonly reader: StoredReader,
    /** The slices to merge, or undefined in a layer without time. */
    private readonly slices: SliceRange | undefined,
    private readonly isAskedFor: boolean,
  ) {
    // The ids assume every tier, so that a query's cost does not depend on the layout.
    const ids = slices && reader.time?.idsIn(slices);
    this.tag =
      (ids ? `-${ids.at(0) ?? 0}.${ids.at(-1) ?? 0}.${ids.length}` : '') + (reader.filter?.tag ?? '');
    this.scope = reader.generation.id + this.tag;
    this.cost = ids?.length ?? 1;
  }

  async blocks(z: number): Promise<BlockId[]> {
    const { store, generation } = this.reader;
    return (await store.listBlocks(generation.id, z, this.idsOn(z))).sort((a, b) => a - b);
  }

  async weights(blocks: readonly BlockId[], enough = Infinity): Promise<Map<TileId, number>> {
    if (this.reader.filter) return this.filteredWeights(blocks);
    const ids = blocks.length > 0 ? this.idsOn(levelOfBlock(blocks[0])) : undefined;
    const step = Math.floor((ids?.length ?? 0) / SAMPLED_SLICES);
    if (step > 1 && enough < Infinity) {
      const sampled = await this.weightsIn(
        blocks,
        ids?.filter((_, index) => index % step === 0),
      );
      if (sampled.size >= enough) return sampled;
    }
    return this.weightsIn(blocks, ids);
  }

  async tiles(tiles: TileId[], { loader = this.reader.store }: TileRequest = {}): Promise<ReadTile[]> {
    if (tiles.length === 0) return [];
    const { generation, merger, dictionaries, dimensions, filter } = this.reader;
    const found = await loader.readTiles(generation.id, tiles, this.idsOn(levelOf(tiles[0])));
    if (dimensions.length > 0)
      for (const { tile, data } of found)
        await dictionaries.cover(highestCodesIn(tile, data, dimensions.length));
    const inOrder = found.toSorted((a, b) => a.tile - b.tile || (a.slice ?? 0) - (b.slice ?? 0));
    return [...groupBy(inOrder, ({ tile }) => tile)].map(
      ([tile, parts]) => new MergedTile(tile, parts, merger, dictionaries, filter?.passes),
    );
  }

  reachedBy(event: TileChanged): TileAddress[] {
    const { generation, filter } = this.reader;
    if (event.generation !== generation.id) return [];
    if (filter && event.combinations?.some((combination) => filter.mayPass(combination)) === false) return [];
    const ids = (): Set<SliceId | undefined> =>
      entryOf(this.idSetsByLevel, event.z, () => new Set(this.idsOn(event.z)));
    return !this.isAskedFor || ids().has(event.sliceId) ? [event] : [];
  }

  checkStillStored(): Promise<void> {
    const { store, generation } = this.reader;
    return checkStillStored(store, generation, this.idsOn(generation.definition.levels[0]));
  }

  /** The stored summaries are of all records, so under a filter the tiles themselves are read. */
  private async filteredWeights(blocks: readonly BlockId[]): Promise<Map<TileId, number>> {
    const weights = new Map<TileId, number>();
    await pLimit(CONCURRENT_BLOCKS).map(blocks, async (block) => {
      for (const read of await this.tiles(tilesOfBlock(block))) {
        const bins = read.bins();
        if (bins.length > 0) weights.set(read.tile, magnitudeOf(extremesOfBins(spanOf(bins))));
      }
    });
    return weights;
  }

  private async weightsIn(
    blocks: readonly BlockId[],
    ids: SliceId[] | undefined,
  ): Promise<Map<TileId, number>> {
    const { store, generation, shape } = this.reader;
    const weights = new Map<TileId, number>();
    await pLimit(CONCURRENT_READS).map(blocks, async (block) => {
      for (const header of await store.readHeaders(generation.id, block, ids)) {
        weights.set(
          header.tile,
          (weights.get(header.tile) ?? 0) + magnitudeOf(Summary.extremesOf(header, shape)),
        );
      }
    });
    return weights;
  }

  /**
   * Lists the slices and roll-ups to merge on a level. Returns undefined for a layer without time, whose one pyramid
   * has no id.
   */
  private idsOn(z: number): SliceId[] | undefined {
    const { slices, reader } = this;
    return slices && entryOf(this.idsByLevel, z, () => reader.time?.idsIn(slices, z));
  }
}

function magnitudeOf({ min, max }: Extremes): number {
  return Math.max(Math.abs(min ?? 0), Math.abs(max ?? 0));
}
