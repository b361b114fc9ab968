import { isDeepStrictEqual } from 'node:util';
import { type AggregateName, AGGREGATES } from '../aggregate/aggregates.js';
import { Grid, type Projection } from '../pyramid/grid.js';
import type { TileShape } from '../tile/bins.js';

export const RECORD_FORMATS = ['json', 'avro', 'csv'] as const;

export type RecordFormat = (typeof RECORD_FORMATS)[number];

export interface Source {
  topic: string;
  format: RecordFormat;
  columns?: string[];
  delimiter?: string;
}

/** A linear projection whose bounds are still to be fitted to files. */
export interface UnfittedProjection {
  type: 'linear';
  bounds: 'auto';
}

/** All that decides a layer's tiles, with defaults filled in. A generation holds it frozen. */
export interface Definition<P = Projection> {
  source: Source;
  x: string;
  y: string;
  /** Ascending. */
  levels: number[];
  value: { aggregate: AggregateName; field?: string };
  projection: P;
  bins: [width: number, height: number];
}

/** A checked layer file. */
export interface Layer<P = Projection | UnfittedProjection> {
  name: string;
  description: string;
  definition: Definition<P>;
}

export function isFitted(layer: Layer): layer is Layer<Projection> {
  const { projection } = layer.definition;
  return projection.type !== 'linear' || projection.bounds !== 'auto';
}

export function shapeOf({ projection, bins, value }: Definition): TileShape {
  return { grid: new Grid(projection, ...bins), aggregate: AGGREGATES[value.aggregate] };
}

/** The fields that are read from each record: x, y, and the value if there is one. */
export function fieldsOf({ x, y, value }: Definition<unknown>): string[] {
  return value.field === undefined ? [x, y] : [x, y, value.field];
}

export function deepestLevel({ levels }: Definition): number {
  return levels[levels.length - 1];
}

/** The keys of the layer file in which two definitions differ. */
export function changedKeys(a: Definition, b: Definition): string[] {
  // Compared as they are stored, where an undefined key is absent and -0 is 0.
  const [before, after] = JSON.parse(JSON.stringify([a, b])) as Record<string, unknown>[];
  return Object.keys({ ...before, ...after }).filter((key) => !isDeepStrictEqual(before[key], after[key]));
}
