import { inspect } from 'node:util';
import { entryOf } from '../../support/arrays.js';
import type { Bounds } from '../pyramid/grid.js';
import { checkBounds, checkSize } from '../raster/raster.js';

export interface Point {
  x: number;
  y: number;
  value: number;
}

/** The positions of the centres of a raster's cells. */
export interface Lattice {
  /** The x of each column, and the y of each row from the top, in order. `tin` needs them evenly spaced. */
  xs: Float64Array;
  ys: Float64Array;
  /** Whether x and y are longitude and latitude, and distances metres on the globe. */
  spherical: boolean;
}

export function lattice(bounds: Bounds, width: number, height: number, { spherical = false } = {}): Lattice {
  checkBounds(bounds);
  checkSize(width, height);
  const [west, south, east, north] = bounds;
  const centres = (from: number, to: number, length: number): Float64Array =>
    Float64Array.from({ length }, (_, step) => from + ((to - from) * (step + 0.5)) / length);
  const ys = centres(north, south, height);
  if (spherical && ys.some((y) => Math.abs(y) > 90))
    throw new RangeError(`y runs from ${south} to ${north}; a spherical lattice takes latitudes`);
  return { xs: centres(west, east, width), ys, spherical };
}

/** Drops no-data points, and merges points at the same position into one with the mean of their values. */
export function distinctPoints(points: readonly Point[]): Point[] {
  const places = new Map<string, Point & { count: number }>();
  for (const { x, y, value } of points) {
    if (Number.isNaN(value)) continue;
    if (![x, y, value].every(Number.isFinite))
      throw new RangeError(`a point needs three finite numbers, and one has ${inspect({ x, y, value })}`);
    const place = entryOf(places, `${x},${y}`, () => ({ x, y, value: 0, count: 0 }));
    place.value += (value - place.value) / ++place.count;
  }
  if (places.size === 0) throw new RangeError('there is no point with a value');
  return [...places.values()].map(({ x, y, value }) => ({ x, y, value }));
}
