import type { Bounds } from '../pyramid/grid.js';

export type Position = [x: number, y: number];
/** A closed line, whose last position repeats its first. */
export type Ring = Position[];
/** The outer ring, and then any holes. */
export type Polygon = Ring[];

/**
 * Any geometry. Edges are straight in its coordinates, and longitudes continue past 180 where the shape crosses the
 * antimeridian.
 */
export interface Shape {
  polygons: Polygon[];
  /** A point is a line of one position. */
  lines: Position[][];
}

export const FULL_CIRCLE = 360;

export function boundsOf(positions: Iterable<Position>): Bounds {
  const bounds: Bounds = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y] of positions) {
    bounds[0] = Math.min(bounds[0], x);
    bounds[1] = Math.min(bounds[1], y);
    bounds[2] = Math.max(bounds[2], x);
    bounds[3] = Math.max(bounds[3], y);
  }
  return bounds;
}

/** Lists the shifts in longitude (0 or ±360) that bring part of a box in degrees onto the map. */
export function turnsOnto([west, , east]: Bounds): number[] {
  return [0, -FULL_CIRCLE, FULL_CIRCLE].filter((turn) => west + turn <= 180 && east + turn >= -180);
}

/** Tells whether two boxes in degrees overlap. The second crosses the antimeridian if its west exceeds its east. */
export function overlapOnGlobe(box: Bounds, [west, south, east, north]: Bounds): boolean {
  const farEast = east < west ? east + FULL_CIRCLE : east;
  return (
    box[1] <= north &&
    box[3] >= south &&
    [0, -FULL_CIRCLE, FULL_CIRCLE].some((turn) => box[0] + turn <= farEast && box[2] + turn >= west)
  );
}

/** The coordinate system of a linear layer, which may be a known CRS. */
export interface Plane {
  crs?: string;
}
