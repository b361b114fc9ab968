// Positions have three coordinates, so that one Euclidean formula serves the plane and, by its chords, the globe.
import type { Lattice, Point } from './points.js';

/** The mean radius of WGS 84, in metres. */
export const EARTH_RADIUS = 6_371_008.8;
export const RADIANS = Math.PI / 180;

/**
 * The positions of a lattice's cells in space. A cell's x is `radii[row] * easts[column]`, its y is `radii[row] *
 * norths[column]`, and its z is `heights[row]`.
 */
export class CellPlaces {
  readonly width: number;
  readonly height: number;
  readonly easts: Float64Array;
  readonly norths: Float64Array;
  readonly radii: Float64Array;
  readonly heights: Float64Array;

  constructor({ xs, ys, spherical }: Lattice) {
    [this.width, this.height] = [xs.length, ys.length];
    this.easts = spherical ? xs.map((x) => Math.cos(x * RADIANS)) : xs;
    this.norths = xs.map((x) => (spherical ? Math.sin(x * RADIANS) : 0));
    this.radii = ys.map((y) => (spherical ? EARTH_RADIUS * Math.cos(y * RADIANS) : 1));
    this.heights = spherical ? ys.map((y) => EARTH_RADIUS * Math.sin(y * RADIANS)) : ys;
  }

  /** Writes the squared distance from a cell to each of `places`, in their order. */
  squaresTo(places: Float64Array, column: number, row: number, into: Float64Array): Float64Array {
    const x = this.radii[row] * this.easts[column];
    const y = this.radii[row] * this.norths[column];
    const z = this.heights[row];
    for (let point = 0; point < into.length; point++) into[point] = squareTo(places, point, x, y, z);
    return into;
  }
}

/** Converts each point to three coordinates. A point on a cell's centre gets exactly the cell's coordinates. */
export function placesOf(points: readonly Omit<Point, 'value'>[], spherical: boolean): Float64Array {
  const places = new Float64Array(3 * points.length);
  points.forEach(({ x, y }, point) => {
    const radius = spherical ? EARTH_RADIUS * Math.cos(y * RADIANS) : 0;
    places[3 * point] = spherical ? radius * Math.cos(x * RADIANS) : x;
    places[3 * point + 1] = spherical ? radius * Math.sin(x * RADIANS) : 0;
    places[3 * point + 2] = spherical ? EARTH_RADIUS * Math.sin(y * RADIANS) : y;
  });
  return places;
}

export function squareTo(places: Float64Array, point: number, x: number, y: number, z: number): number {
  const dx = places[3 * point] - x;
  const dy = places[3 * point + 1] - y;
  const dz = places[3 * point + 2] - z;
  return dx * dx + dy * dy + dz * dz;
}

export function distanceBetween(places: Float64Array, a: number, b: number): number {
  return Math.sqrt(squareTo(places, a, places[3 * b], places[3 * b + 1], places[3 * b + 2]));
}

export function arcOfChord(chord: number): number {
  return 2 * EARTH_RADIUS * Math.asin(Math.min(1, chord / (2 * EARTH_RADIUS)));
}
