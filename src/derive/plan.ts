// A checked expression over layers, ready to be worked out for any window.
import type { Output } from '../aggregate/aggregate.js';
import type { Definition } from '../layer/definition.js';
import type { BinRange, Grid } from '../pyramid/grid.js';
import type { StoredLayer } from '../query/layer-reader.js';
import type { Raster } from '../raster/raster.js';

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

/** What is learnt from all of a level, before any of its tiles can be worked out. */
export interface Survey<Table = unknown> {
  /** Tells it from the others of its layer. */
  number: number;
  plans: Plan[];
  /** Whether some of the tiles will do where there are too many, as they will for a picture's contrast. */
  maySample: boolean;
  create(): Table;
  add(table: Table, rasters: Raster[]): void;
}

/** What a window of one level is worked out from. */
export interface Scene {
  readonly definition: Definition;
  readonly grid: Grid;
  readonly z: number;
  /** One raster, or one for each step of a series that has a tile there. */
  read(input: Input, window: BinRange): Raster[];
  tableOf<Table>(survey: Survey<Table>): Table;
  /** Takes the values off the map out of a raster, so that they cannot spread onto it. */
  trim(raster: Raster, window: BinRange): Raster;
}

export type Field = (window: BinRange, scene: Scene) => Raster;

export interface Plan {
  field: Field;
  inputs: Input[];
  surveys: Survey[];
  /** Whether it can have values where none of its inputs has. */
  fillsGaps: boolean;
}
