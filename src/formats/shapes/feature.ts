import type { Position, Shape } from '../../core/geometry/shape.js';

const DEEPEST_COLLECTION = 16;

/** A record of a file of shapes, in the file's own coordinates. */
export interface Feature {
  /** The id that a GeoJSON feature may have outside its properties. */
  id?: unknown;
  properties: Record<string, unknown>;
  /** The rings of each polygon. A ring need not be closed. */
  polygons: Position[][][];
  /** Rings that have not yet been sorted into outer rings and holes. */
  looseRings?: Position[][];
  lines: Position[][];
}

export interface Features {
  /** The features in file order. A deleted record is undefined, so that the others keep their numbers. */
  features: (Feature | undefined)[];
  /** The coordinate system as an EPSG code or WKT, if the file names one. */
  crs?: string;
}

/** Throws if a collection is nested too deeply. `depth` is the number of collections around it. */
export function checkDepth(depth: number): void {
  if (depth >= DEEPEST_COLLECTION) throw new Error(`collections lie over ${DEEPEST_COLLECTION} deep`);
}

export function unionOf(shapes: readonly Shape[]): Shape {
  return {
    polygons: shapes.flatMap(({ polygons }) => polygons),
    lines: shapes.flatMap(({ lines }) => lines),
  };
}
