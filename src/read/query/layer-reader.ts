// The interfaces through which tiles, exports and summaries read a layer, whether it is stored or derived.
import type { Output } from '../../core/aggregate/aggregate.js';
import type { Bins, TileShape } from '../../core/aggregate/bins.js';
import type { Figure } from '../../core/geometry/figure.js';
import type { BinRange } from '../../core/pyramid/grid.js';
import type { BlockId, TileAddress, TileId } from '../../core/pyramid/tile-id.js';
import type { Raster } from '../../core/raster/raster.js';
import type { Node } from '../../formats/expression/syntax.js';
import type { Generation } from '../../model/catalog/generation.js';
import { formatLevels } from '../../model/layer/levels.js';
import type { TileStore } from '../../model/ports/store.js';
import type { Dictionaries, DimensionValue } from '../../model/state/dictionaries.js';
import type { Metadata } from '../../model/state/metadata.js';
import type { TileChanged } from '../../model/topics/tile-events.js';
import { sum } from '../../support/arrays.js';
import { UsageError } from '../../support/errors.js';
import type { LayerTime } from './layer-time.js';

/** The store, or a cache in front of it. */
export type TileLoader = Pick<TileStore, 'readTiles'>;

/** The part of a tile that holds the records with one value of a dimension. */
export interface TileGroup {
  value: DimensionValue;
  /** The value's place in its dictionary, from 1, which never changes within a generation. */
  code: number;
  /** Each bin has the number of its records at `aggregate.countAt`. */
  bins: Bins;
}

/** A tile whose stored parts have been read. The parts are decoded, merged or computed only on demand. */
export interface ReadTile {
  readonly tile: TileId;
  /** The sum of the versions of the tile's parts, which grows with each change. */
  readonly version: number;
  /** Returns the bins with their sketches finished. They replace the contents of `into`, if that is given. */
  bins(into?: Bins): Bins;
  /** Returns the bins in a new list with their sketches unfinished, so that they can be merged further. */
  mergeable(): Bins;
  /** Splits the bins by the dimension at some place among the layer's, in order of code. A derived tile has no groups. */
  groups(dimension: number): TileGroup[];
  /** `into` is an empty raster of the tile's size, which may be filled in place of a new one. */
  raster(output: Output, into?: Raster): Raster;
  analytics(): Record<string, number | null>;
}

export interface TileRequest {
  loader?: TileLoader;
  /** Also compute derived tiles that no stored tile reaches, if the expression gives values there. */
  evenUnreached?: boolean;
}

export interface BlockOptions {
  /** Leaves out the blocks that only a neighbouring tile reaches, which are expensive to find. */
  roughly?: boolean;
  /** Blocks outside these ranges may be left out. */
  within?: readonly BinRange[];
}

/** Lines or polygons on the plane of a grid. They are traced only when they are asked for. */
export interface ReadFigures {
  version: number;
  figures: () => Figure[];
}

/** A layer at a given time. */
export interface LayerView {
  /** The part of an ETag that distinguishes this view from the layer's other views. */
  readonly tag: string;
  /** A key that changes whenever tiles may have changed without an event of their own. */
  readonly scope: string;
  /** How many reads one tile takes. A range of single slices counts as the roll-ups that would hold it. */
  readonly cost: number;
  /** Whether the view can have values where no stored tile is near. */
  readonly fillsGaps: boolean;
  /** Whether a tile depends only on nearby tiles, and not on a whole level. */
  readonly isLocal: boolean;
  /** The lines or polygons, if the layer is derived by a function that draws them. */
  readonly figures?: {
    ofLevel(z: number): Promise<ReadFigures>;
    /** Reads the figures that may show in a tile. They may be cut off outside the tile. */
    ofTile(tile: TileId, request?: TileRequest): Promise<ReadFigures>;
  };
  /** Lists the blocks that may hold a tile, in order. */
  blocks(z: number, options?: BlockOptions): Promise<BlockId[]>;
  /**
   * Finds the tiles that exist in blocks of one level, each with the rough magnitude of its largest value. Tiles may be
   * missed once `enough` have been found.
   */
  weights(blocks: readonly BlockId[], enough?: number): Promise<Map<TileId, number>>;
  /** Reads the given tiles of one level, and returns those that exist, in order. A filter may leave one empty. */
  tiles(tiles: TileId[], request?: TileRequest): Promise<ReadTile[]>;
  /** Lists the tiles of this view that change when the event's tile is written. */
  reachedBy(event: TileChanged): TileAddress[];
  /** Throws if the tiles have been deleted. Call this after reading many tiles, since deleted tiles look empty. */
  checkStillStored(): Promise<void>;
}

export interface LayerReader {
  /** A derived layer's generation has the grid of its inputs, and an id that changes with their ids. */
  readonly generation: Generation;
  readonly shape: TileShape;
  readonly time?: LayerTime;
  /** The stored layers that are read, without repeats. */
  readonly sources: readonly StoredLayer[];
  /** The dimensions that a filter may name. A derived layer has those of all its inputs. */
  readonly dimensions: readonly string[];
  /** The dimensions that the reader's filters name, or undefined if it reads all records. */
  readonly filteredBy?: readonly string[];
  /** Keeps the records that meet some conditions, as far as it has their dimensions. Use `filtered` for users' text. */
  narrowed(conditions: readonly Node[]): LayerReader;
  /** Returns the view at a time, or of all retained time if `time` is undefined. */
  at(time: string | undefined): LayerView;
}

export interface StoredLayer extends LayerReader {
  readonly metadata: Metadata;
  /** They cover every tile that has been read. */
  readonly dictionaries: Dictionaries;
  narrowed(conditions: readonly Node[]): StoredLayer;
}

export function versionOf(tiles: readonly { version: number }[]): number {
  return sum(tiles.map(({ version }) => version));
}

/** Returns a layer's time, or throws if it has none. `asked` names the parameter that needs it. */
export function requireTime({ time, generation }: LayerReader, asked: string): LayerTime {
  if (time) return time;
  throw new UsageError(`${asked} is given, but ${generation.layer} is not sliced by time`);
}

/** Tells whether bins can be merged into the aggregate of their records. Imported and derived bins hold no records. */
export function holdsRecords({ generation }: LayerReader): boolean {
  return !['imported', 'derived'].includes(generation.definition.value.aggregate);
}

export function chooseLevels(
  { layer, definition }: Generation,
  wanted: readonly number[] | undefined,
): number[] {
  const missing = wanted?.filter((z) => !definition.levels.includes(z)) ?? [];
  if (missing.length > 0)
    throw new UsageError(
      `${layer} has the levels ${formatLevels(definition.levels)}, and not ${formatLevels(missing)}`,
    );
  return definition.levels.filter((z) => wanted?.includes(z) ?? true);
}

/**
 * Lists the dimensions that an answer was filtered or split by, and of which some records are counted under the other
 * value. Call it after the tiles have been read.
 */
export function overflowedIn({ sources, filteredBy = [] }: LayerReader, groupBy?: string): string[] {
  const overflowed = new Set(sources.flatMap(({ dictionaries }) => dictionaries.overflowed()));
  return [...overflowed].filter((name) => name === groupBy || filteredBy.includes(name));
}

/** The place of one bin, or of one zone. */
export interface TileCell {
  tile: TileId;
  cell: number;
}
