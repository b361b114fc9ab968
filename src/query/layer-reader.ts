import type { Generation } from '../catalog/generation.js';
import { mergingShapeOf, shapeOf } from '../layer/shape.js';
import { type Metadata, readMetadata } from '../pipeline/metadata.js';
import type { Store, StoredTile, TileStore } from '../ports/store.js';
import type { BlockId, TileId } from '../pyramid/tile-id.js';
import { groupBy, sum } from '../support/arrays.js';
import { UsageError } from '../support/errors.js';
import { Accumulator } from '../tile/accumulator.js';
import { Bins, type BinSpan, finishSketches, spanOf, type TileShape } from '../tile/bins.js';
import { decodeTile } from '../tile/tile-codec.js';
import type { SliceId } from '../time/slice-id.js';
import { LayerTime } from './layer-time.js';

/** The pyramids whose merge answers a question. A layer without time has one, and that has no id. */
export type Slices = readonly (SliceId | undefined)[];
/** The store, or a cache in front of it. */
export type TileLoader = Pick<TileStore, 'readTiles'>;

/** A tile as it is stored in each of some slices that has it. */
export interface TileParts {
  tile: TileId;
  parts: StoredTile[];
}

const WITHOUT_TIME: Slices = [undefined];

/** Versions only grow, so their sum orders the states of the same slices. */
export function versionOfParts(parts: readonly StoredTile[]): number {
  return sum(parts.map(({ version }) => version));
}

/** Reads the tiles of a generation, merged over some time if it has any. */
export class LayerReader {
  readonly shape: TileShape;
  readonly time?: LayerTime;
  private merging?: { shape: TileShape; accumulator: Accumulator; scratch: Bins };

  constructor(
    readonly store: TileStore,
    readonly generation: Generation,
    metadata: Metadata,
  ) {
    const { definition } = generation;
    this.shape = shapeOf(definition);
    this.time = definition.time && new LayerTime(generation, definition.time, metadata);
  }

  static async open(store: Store, generation: Generation): Promise<LayerReader> {
    return new LayerReader(store, generation, await readMetadata(store, generation));
  }

  /** `asked` is the parameter that needs it. */
  requireTime(asked: string): LayerTime {
    if (this.time) return this.time;
    throw new UsageError(`${asked} is given, but ${this.generation.layer} is not sliced by time`);
  }

  /** Without a `time`, all that is retained. */
  slicesAt(time: string | undefined): Slices {
    if (time === undefined && !this.time) return WITHOUT_TIME;
    const layerTime = this.requireTime('time');
    return layerTime.idsIn(layerTime.rangeOf(time));
  }

  async blocks(z: number, slices: Slices): Promise<BlockId[]> {
    const lists = await Promise.all(
      slices.map((slice) => this.store.listBlocks(this.generation.id, z, slice)),
    );
    return [...new Set(lists.flat())].sort((a, b) => a - b);
  }

  /** Those of some tiles that exist, in order. */
  async tiles(tiles: TileId[], slices: Slices, source: TileLoader = this.store): Promise<TileParts[]> {
    if (tiles.length === 0) return [];
    const found = await Promise.all(
      slices.map((slice) => source.readTiles(this.generation.id, tiles, slice)),
    );
    return [...groupBy(found.flat(), ({ tile }) => tile)]
      .map(([tile, parts]) => ({ tile, parts }))
      .sort((a, b) => a.tile - b.tile);
  }

  /** Replaces the contents of `bins` with the merge of a tile's parts. Their sketches are finished, and are not kept. */
  binsOf(parts: readonly StoredTile[], bins = new Bins(this.shape.aggregate)): Bins {
    if (parts.length === 1) {
      decodeTile(parts[0].tile, parts[0].data, this.shape.grid.cells, bins);
      return bins;
    }
    Object.assign(bins, { length: 0, words: [] });
    if (parts.length === 0) return bins;
    const merged = this.mergeable(parts);
    finishSketches(merged);
    const { length, cells, states, words } = merged.bins;
    return Object.assign(bins, { length, cells, states, words });
  }

  /** The merge of a tile's parts, in a new list and with any sketches, so that it can be merged further. */
  mergeable(parts: readonly StoredTile[]): BinSpan {
    const { shape, accumulator, scratch } = this.merger();
    const merged = new Bins(shape.aggregate);
    try {
      for (const { tile, data } of parts) {
        decodeTile(tile, data, shape.grid.cells, parts.length === 1 ? merged : scratch);
        if (parts.length === 1) return spanOf(merged);
        accumulator.merge(spanOf(scratch));
      }
    } catch (error) {
      // The next tile must not get what came before the damage.
      this.merging = undefined;
      throw error;
    }
    return accumulator.drainInto(merged);
  }

  private merger(): { shape: TileShape; accumulator: Accumulator; scratch: Bins } {
    if (this.merging) return this.merging;
    const shape = mergingShapeOf(this.generation.definition);
    return (this.merging = {
      shape,
      accumulator: new Accumulator(shape),
      scratch: new Bins(shape.aggregate),
    });
  }
}
