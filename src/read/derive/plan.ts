// A checked expression over layers, ready to be evaluated for any bin range.
import type { Output } from '../../core/aggregate/aggregate.js';
import type { Figure } from '../../core/geometry/figure.js';
import type { BinRange, Grid } from '../../core/pyramid/grid.js';
import type { Raster } from '../../core/raster/raster.js';
import type { Definition } from '../../model/layer/definition.js';
import type { StoredLayer } from '../query/layer-reader.js';

/** One use of a stored layer. */
export interface Input {
  layer: StoredLayer;
  output: Output;
  /** How many bins around a tile are read from the layer. */
  reach: number;
  /** A fixed time, which replaces the time of the query. */
  time?: string;
  /** The length of a step, if the layer is read as a series. */
  every?: string;
}

export interface Level {
  readonly definition: Definition;
  readonly grid: Grid;
  readonly z: number;
}

/** A level's tiles, each with a raster for each of a pass's arguments. */
export interface LevelParts extends Level {
  /** The bounding box of the tiles, or undefined if there are none. */
  hull: BinRange | undefined;
  parts: AsyncIterable<{ binRange: BinRange; rasters: Raster[] }>;
}

export interface PassResult<Table> {
  table: Table;
  /** The bins where the function has values, if those are not just where its arguments have values. */
  extent?: BinRange;
  /** The approximate size of the table, if it is large. */
  bytes?: number;
}

/** A computation over a whole level, which must finish before any tile of that level can be evaluated. */
export interface PassMethod<Table> {
  /** The function's name, for messages. */
  name: string;
  /**
   * The limit on a level's size. A larger level is thinned to `sample` tiles, or is refused if it has over `most` tiles
   * or a hull of over `cells` cells.
   */
  limit: { sample: number } | { most: number } | { cells: number };
  run(level: LevelParts): Promise<PassResult<Table>>;
  /** Computes a bin range ahead of its use, for functions that are too slow for the event loop. */
  paint?(table: NonNullable<Table>, binRange: BinRange, level: Level): Promise<Raster>;
}

export interface LevelPass<Table = unknown> extends PassMethod<Table> {
  /** Identifies the pass among those of its layer. */
  number: number;
  plans: Plan[];
  /** How many bins around a tile are read from the pass's function. */
  reach: number;
}

/** The data from which a bin range of one level is evaluated. */
export interface EvaluationContext extends Level {
  /** Returns one raster, or for a series one raster for each step that has a tile in the range. */
  read(input: Input, binRange: BinRange): Raster[];
  tableOf<Table>(pass: LevelPass<Table>): Table;
  paintingOf(pass: LevelPass, binRange: BinRange): Raster;
  /** Clears the values that lie off the map, so that they cannot spread onto it. */
  trim(raster: Raster, binRange: BinRange): Raster;
}

/** How many bins the lines and polygons of a vector tile extend beyond it. */
export const RIM = 2;

/** The lines or polygons of a function, on the plane of its grid. */
export interface Drawing {
  ofLevel: LevelPass<Figure[] | undefined>;
  /** Traces the figures of one bin range. Only functions that need no more than a tile and its rim have this. */
  ofBinRange?: (binRange: BinRange, context: EvaluationContext) => Figure[];
}

export interface Field {
  (binRange: BinRange, context: EvaluationContext): Raster;
  drawing?: Drawing;
}

export interface Plan {
  field: Field;
  inputs: Input[];
  passes: LevelPass[];
  /** Whether the expression can have values where none of its inputs has any. */
  fillsGaps: boolean;
}
