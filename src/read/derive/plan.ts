// A checked expression over layers, ready to be worked out for any window.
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

/** A level's tiles, each with a raster for each of a survey's arguments. */
export interface SurveyedLevel extends Level {
  /** Around those tiles. Undefined if there are none. */
  hull: BinRange | undefined;
  parts: AsyncIterable<{ window: BinRange; rasters: Raster[] }>;
}

export interface Findings<Table> {
  table: Table;
  /** Where the function has values, if that is not just where its arguments have. */
  extent?: BinRange;
  /** Roughly, if they are many. */
  bytes?: number;
}

/** What is learnt from all of a level, before any of its tiles can be worked out. */
export interface SurveyMethod<Table> {
  /** Of the function, for messages. */
  name: string;
  /** A `sample` of a larger level will do, a level of over `most` tiles is refused, and so is a hull of over `cells`. */
  limit: { sample: number } | { most: number } | { cells: number };
  run(level: SurveyedLevel): Promise<Findings<Table>>;
  /** Works out a window ahead of its use, where that is too slow for the event loop. */
  paint?(table: NonNullable<Table>, window: BinRange, level: Level): Promise<Raster>;
}

export interface Survey<Table = unknown> extends SurveyMethod<Table> {
  /** Tells it from the others of its layer. */
  number: number;
  plans: Plan[];
  /** How many bins around a tile are needed of its function. */
  reach: number;
}

/** What a window of one level is worked out from. */
export interface Scene extends Level {
  /** One raster, or one for each step of a series that has a tile there. */
  read(input: Input, window: BinRange): Raster[];
  tableOf<Table>(survey: Survey<Table>): Table;
  paintingOf(survey: Survey, window: BinRange): Raster;
  /** Takes the values off the map out of a raster, so that they cannot spread onto it. */
  trim(raster: Raster, window: BinRange): Raster;
}

/** In bins: how far the lines and polygons of a vector tile reach out of it. */
export const RIM = 2;

/** The lines or polygons of a function, on the plane of its grid. */
export interface Drawing {
  ofLevel: Survey<Figure[] | undefined>;
  /** For those that can be traced in a tile and its rim alone. */
  ofWindow?: (window: BinRange, scene: Scene) => Figure[];
}

export interface Field {
  (window: BinRange, scene: Scene): Raster;
  drawing?: Drawing;
}

export interface Plan {
  field: Field;
  inputs: Input[];
  surveys: Survey[];
  /** Whether it can have values where none of its inputs has. */
  fillsGaps: boolean;
}
