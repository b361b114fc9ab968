// What tiles, exports and summaries read a layer through, whether its tiles are stored or derived.
import type { Output } from '../../core/aggregate/aggregate.js';
import type { Bins, TileShape } from '../../core/aggregate/bins.js';
import type { Figure } from '../../core/geometry/figure.js';
import type { BinRange } from '../../core/pyramid/grid.js';
import type { BlockId, TileAddress, TileId } from '../../core/pyramid/tile-id.js';
import type { Raster } from '../../core/raster/raster.js';
import type { Generation } from '../../model/catalog/generation.js';
import { formatLevels } from '../../model/layer/levels.js';
import type { TileStore } from '../../model/ports/store.js';
import type { Metadata } from '../../model/state/metadata.js';
import type { TileChanged } from '../../model/topics/tile-events.js';
import { sum } from '../../support/arrays.js';
import { UsageError } from '../../support/errors.js';
import type { LayerTime } from './layer-time.js';

/** The store, or a cache in front of it. */
export type TileLoader = Pick<TileStore, 'readTiles'>;

/** A tile whose stored parts have been read. They are decoded, merged or computed only when it is asked. */
export interface ReadTile {
  readonly tile: TileId;
  /** The sum of the versions that go into it, which grows with each change. */
  readonly version: number;
  /** Finished. They replace the contents of `into`, if that is given. */
  bins(into?: Bins): Bins;
  /** In a new list and with any sketches, so that they can be merged further. */
  mergeable(): Bins;
  raster(output: Output): Raster;
  analytics(): Record<string, number | null>;
}

export interface TileRequest {
  loader?: TileLoader;
  /** Also compute derived tiles that no stored tile reaches, if the expression gives values there. */
  evenUnreached?: boolean;
}

export interface BlockOptions {
  /** Leaves out those that only a neighbour reaches, which are dear to find. */
  roughly?: boolean;
  /** Those outside these bins may be left out. */
  within?: readonly BinRange[];
}

/** Lines or polygons on the plane of a grid. They are traced only when they are asked for. */
export interface ReadFigures {
  version: number;
  figures: () => Figure[];
}

/** A layer at some time. */
export interface LayerView {
  /** The part of an ETag that tells it from the layer's other views. */
  readonly tag: string;
  /** Changes when any tile may have, without an event of its own. */
  readonly scope: string;
  /** How many reads one of its tiles takes. A range of single slices counts as the roll-ups that would hold it. */
  readonly cost: number;
  /** Whether it can have values where no tile is stored or near. */
  readonly fillsGaps: boolean;
  /** Whether a tile needs only those near it, and not a whole level. */
  readonly isLocal: boolean;
  /** If it is derived by a function that draws. */
  readonly figures?: {
    ofLevel(z: number): Promise<ReadFigures>;
    /** Those that may show in a tile. They may be cut off outside it. */
    ofTile(tile: TileId, request?: TileRequest): Promise<ReadFigures>;
  };
  /** Those that may hold a tile, in order. */
  blocks(z: number, options?: BlockOptions): Promise<BlockId[]>;
  /**
   * The tiles that exist in some blocks of one level, each with a rough size of its largest value. It may miss some
   * where it finds `enough` without them.
   */
  weights(blocks: readonly BlockId[], enough?: number): Promise<Map<TileId, number>>;
  /** Those of some tiles of one level that exist, in order. */
  tiles(tiles: TileId[], request?: TileRequest): Promise<ReadTile[]>;
  /** Its tiles that a written tile changes. */
  reachedBy(event: TileChanged): TileAddress[];
  /** To be called after reading many tiles, since those that were deleted meanwhile look empty. */
  checkStillStored(): Promise<void>;
}

export interface LayerReader {
  /** That of a derived layer has the grid of its inputs, and an id that changes with theirs. */
  readonly generation: Generation;
  readonly shape: TileShape;
  readonly time?: LayerTime;
  /** The stored layers that it reads, each once. */
  readonly sources: readonly StoredLayer[];
  /** Without a `time`, all that is retained. */
  at(time: string | undefined): LayerView;
}

export interface StoredLayer extends LayerReader {
  readonly metadata: Metadata;
}

export function versionOf(tiles: readonly { version: number }[]): number {
  return sum(tiles.map(({ version }) => version));
}

/** `asked` is the parameter that needs it. */
export function requireTime({ time, generation }: LayerReader, asked: string): LayerTime {
  if (time) return time;
  throw new UsageError(`${asked} is given, but ${generation.layer} is not sliced by time`);
}

/** Whether bins can be merged into the aggregate of their records. Imported and derived ones hold no records. */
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
