import type { Position, Shape } from '../../core/geometry/shape.js';

const DEEPEST_COLLECTION = 16;

/** A record of a file of shapes, in the file's own coordinates. */
export interface Feature {
  /** Beside its properties, as in GeoJSON. */
  id?: unknown;
  properties: Record<string, unknown>;
  /** The rings of each, which may not be closed. */
  polygons: Position[][][];
  /** Rings of which it is not known which are holes. */
  looseRings?: Position[][];
  lines: Position[][];
}

export interface Features {
  /** Undefined stands for a deleted record, which keeps its number. */
  features: (Feature | undefined)[];
  /** An EPSG code or WKT, if the file names one. */
  crs?: string;
}

/** For a collection that lies within this many others. */
export function checkDepth(depth: number): void {
  if (depth >= DEEPEST_COLLECTION) throw new Error(`collections lie over ${DEEPEST_COLLECTION} deep`);
}

export function unionOf(shapes: readonly Shape[]): Shape {
  return {
    polygons: shapes.flatMap(({ polygons }) => polygons),
    lines: shapes.flatMap(({ lines }) => lines),
  };
}
