import type { Position } from '../geometry/shape.js';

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
