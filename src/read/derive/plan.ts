// A checked expression over layers, ready to be worked out for any bin range.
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
  /** How many bins around a tile are needed of it. */
  reach: number;
  /** In place of the question's own. */
  time?: string;
  /** If it is taken as a series of this step. */
  every?: string;
}

export interface Level {
  readonly definition: Definition;
  readonly grid: Grid;
  readonly z: number;
}

/** A level's tiles, each with a raster for each of a pass's arguments. */
export interface LevelParts extends Level {
  /** Around those tiles. Undefined if there are none. */
  hull: BinRange | undefined;
  parts: AsyncIterable<{ binRange: BinRange; rasters: Raster[] }>;
}

export interface PassResult<Table> {
  table: Table;
  /** Where the function has values, if that is not just where its arguments have. */
  extent?: BinRange;
  /** Roughly, if they are many. */
  bytes?: number;
}

/** What is learnt from all of a level, before any of its tiles can be worked out. */
export interface PassMethod<Table> {
  /** Of the function, for messages. */
  name: string;
  /** A `sample` of a larger level will do, a level of over `most` tiles is refused, and so is a hull of over `cells`. */
  limit: { sample: number } | { most: number } | { cells: number };
  run(level: LevelParts): Promise<PassResult<Table>>;
  /** Works out a bin range ahead of its use, where that is too slow for the event loop. */
  paint?(table: NonNullable<Table>, binRange: BinRange, level: Level): Promise<Raster>;
}

export interface LevelPass<Table = unknown> extends PassMethod<Table> {
  /** Tells it from the others of its layer. */
  number: number;
  plans: Plan[];
  /** How many bins around a tile are needed of its function. */
  reach: number;
}

/** What a bin range of one level is worked out from. */
export interface EvaluationContext extends Level {
  /** One raster, or one for each step of a series that has a tile there. */
  read(input: Input, binRange: BinRange): Raster[];
  tableOf<Table>(pass: LevelPass<Table>): Table;
  paintingOf(pass: LevelPass, binRange: BinRange): Raster;
  /** Takes the values off the map out of a raster, so that they cannot spread onto it. */
  trim(raster: Raster, binRange: BinRange): Raster;
}

/** In bins: how far the lines and polygons of a vector tile reach out of it. */
export const RIM = 2;

/** The lines or polygons of a function, on the plane of its grid. */
export interface Drawing {
  ofLevel: LevelPass<Figure[] | undefined>;
  /** For those that can be traced in a tile and its rim alone. */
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
  /** Whether it can have values where none of its inputs has. */
  fillsGaps: boolean;
}
