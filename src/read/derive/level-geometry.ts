// Describes where a level's bins lie, in the form that the raster library takes.
import { isInDegrees, toLonLat } from '../../core/crs/crs.js';
import type { BinRange } from '../../core/pyramid/grid.js';
import { onPlane } from '../../core/pyramid/plane.js';
import type { Lattice } from '../../core/surface/points.js';
import { RADIANS } from '../../core/surface/space.js';
import { type CellSize, measureGround, stepAcross } from '../../core/terrain/ground.js';
import { planeOf } from '../../model/layer/definition.js';
import { entryOf } from '../../support/arrays.js';
import type { Level } from './plan.js';

/** Distances are measured on the globe where a layer has degrees, and triangles are flat on the map. */
export type Frame = 'globe' | 'map';

const unprojections = new Map<string, (x: number, y: number) => number[]>();

function hasDegrees({ definition }: Level): boolean {
  const plane = planeOf(definition);
  return !plane || (plane.crs !== undefined && isInDegrees(plane.crs));
}

/** Returns the centres of the bins in a range. */
export function latticeOf(level: Level, { left, top, right, bottom }: BinRange, frame: Frame): Lattice {
  const { z } = level;
  const grid = frame === 'globe' ? level.grid : onPlane(level.grid);
  return {
    xs: new Float64Array(right - left + 1).map((_, step) => grid.positionAt(left + step + 0.5, 0, z)[0]),
    ys: new Float64Array(bottom - top + 1).map((_, step) => grid.positionAt(0, top + step + 0.5, z)[1]),
    spherical: frame === 'globe' && hasDegrees(level),
  };
}

/** Measures the longer side of a bin in the middle of a range, in the unit of y. */
export function binSizeOf(level: Level, { left, top, bottom }: BinRange): number {
  const row = Math.floor((top + bottom) / 2);
  const [west, south, east, north] = level.grid.boundsOf(
    { left, top: row, right: left, bottom: row },
    level.z,
  );
  const narrowing = hasDegrees(level) ? Math.cos(((south + north) / 2) * RADIANS) : 1;
  return Math.max((east - west) * narrowing, north - south);
}

/** Measures the cells in metres on the ground, or in the layer's own units if it names no coordinate system. */
export function cellSizeOf(level: Level, binRange: BinRange): CellSize {
  const { definition, grid, z } = level;
  const locate = (column: number, row: number): [number, number] => grid.positionAt(column, row, z);
  if (hasDegrees(level)) return measureGround(locate, binRange, [Infinity, 1]);
  const { crs } = definition;
  if (crs === undefined) {
    const [west, south, east, north] = grid.boundsOf({ left: 0, top: 0, right: 0, bottom: 0 }, z);
    return [east - west, north - south];
  }
  const unproject = entryOf(unprojections, crs, () => toLonLat(crs));
  const step = stepAcross(grid.width * 2 ** z);
  return measureGround((column, row) => unproject(...locate(column, row)), binRange, [step, step]);
}
