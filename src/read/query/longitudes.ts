// A longitude and one that is a full circle from it are the same place, but a grid knows only one of them.
import { isInDegrees } from '../../core/crs/crs.js';
import { FULL_CIRCLE } from '../../core/geometry/shape.js';
import { type Bounds, Grid } from '../../core/pyramid/grid.js';
import type { Definition } from '../../model/layer/definition.js';
import { extentOn } from './bin-ranges.js';

const HALF_CIRCLE = FULL_CIRCLE / 2;

/** Gives the longitudes between which a layer lies, or undefined if its x is no longitude. */
function longitudesOf(definition: Definition): [west: number, east: number] | undefined {
  const { projection, bins, crs, levels } = definition;
  if (projection.type !== 'linear') return [-HALF_CIRCLE, HALF_CIRCLE];
  if (crs === undefined || !isInDegrees(crs)) return undefined;
  const z = Math.max(...levels);
  const [west, , east] = new Grid(projection, ...bins).boundsOf(extentOn(definition, z), z);
  return [west, east];
}

export function goesRound(definition: Definition): boolean {
  const [west, east] = longitudesOf(definition) ?? [0, 0];
  return Math.abs(east - west - FULL_CIRCLE) < 1e-6;
}

/** Writes a box in a layer's own longitudes. Its west then exceeds its east only if it crosses the layer's edge. */
export function boxOn(definition: Definition, box: Bounds | undefined): Bounds | undefined {
  if (!box) return undefined;
  const [west, south, east, north] = box;
  const longitudes = longitudesOf(definition);
  if (!longitudes || east - west >= FULL_CIRCLE) return box;
  const [first, last] = longitudes;
  const wrapped = (x: number): number =>
    x +
    FULL_CIRCLE *
      (x < first
        ? Math.ceil((first - x) / FULL_CIRCLE)
        : x > last
          ? Math.floor((last - x) / FULL_CIRCLE)
          : 0);
  if (goesRound(definition)) return [wrapped(west), south, wrapped(east), north];
  if (west > east && last > HALF_CIRCLE) return [west, south, east + FULL_CIRCLE, north];
  if (west > east && first < -HALF_CIRCLE) return [west - FULL_CIRCLE, south, east, north];
  return box;
}
