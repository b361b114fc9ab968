// The size of a raster's cells on the ground, which in most projections changes from place to place.
import { range } from '../../support/arrays.js';
import type { BinRange } from '../pyramid/grid.js';
import { RADIANS } from '../surface/space.js';

const WGS84 = { radius: 6_378_137, squaredEccentricity: 0.006_694_379_990_14 };

/** A cell's width and height, and how far the cell below it lies to the right, where a projection shears. */
export type CellShape = [across: number, down: number, skew: number];

/** The shapes of cells that were measured at equal steps. The shapes between them are interpolated. */
export interface Ground {
  /** The raster's first cell lies this many cells from the first that was measured. */
  offset: [columns: number, rows: number];
  steps: [columns: number, rows: number];
  shapes: CellShape[][];
}

/** The side of square cells, their width and height, or their shapes as measured on the ground. */
export type CellSize = number | readonly [across: number, down: number] | Ground;

export function groundOf(size: CellSize): Ground {
  if (typeof size === 'object' && 'shapes' in size) return size;
  const [across, down] = typeof size === 'object' ? size : [size, size];
  if (!(across > 0 && down > 0 && across + down < Infinity))
    throw new RangeError(`a cell is ${across} by ${down}; expected sizes over 0`);
  return { offset: [0, 0], steps: [Infinity, Infinity], shapes: [[[across, down, 0]]] };
}

function onEllipsoid([longitude, latitude]: number[]): number[] {
  const sine = Math.sin(latitude * RADIANS);
  const cosine = Math.cos(latitude * RADIANS);
  const radius = WGS84.radius / Math.sqrt(1 - WGS84.squaredEccentricity * sine * sine);
  return [
    radius * cosine * Math.cos(longitude * RADIANS),
    radius * cosine * Math.sin(longitude * RADIANS),
    radius * (1 - WGS84.squaredEccentricity) * sine,
  ];
}

/**
 * Chooses the step between measurements, in cells. It is at most a 64th of a side, since a side may span the whole
 * earth, but at least one cell.
 */
export function stepAcross(cells: number): number {
  return Math.max(1, Math.min(32, Math.floor(cells / 64)));
}

/**
 * Measures the shapes of cells in metres. `locate` gives the longitude and latitude of a fractional column and row.
 * Steps count from column and row 0, so that adjacent ranges agree. An infinite step means that nothing changes in
 * that direction.
 */
export function measureGround(
  locate: (column: number, row: number) => number[],
  { left, top, right, bottom }: BinRange,
  steps: Ground['steps'],
): Ground {
  const marks = (first: number, last: number, step: number): number[] => {
    if (step === Infinity) return [0];
    const start = Math.floor(first / step);
    return range(Math.ceil(last / step) - start + 1).map((mark) => (start + mark) * step);
  };
  function shapeAt(column: number, row: number): CellShape {
    const [across, down] = [
      [0.25, 0],
      [0, 0.25],
    ].map(([x, y]) => {
      const [from, to] = [-1, 1].map((sign) =>
        onEllipsoid(locate(column + 0.5 + sign * x, row + 0.5 + sign * y)),
      );
      return to.map((part, axis) => 2 * (part - from[axis]));
    });
    const width = Math.hypot(...across);
    const skew = (across[0] * down[0] + across[1] * down[1] + across[2] * down[2]) / width;
    return [width, Math.sqrt(Math.hypot(...down) ** 2 - skew ** 2), skew];
  }
  const columns = marks(left, right, steps[0]);
  const rows = marks(top, bottom, steps[1]);
  const shapes = rows.map((row) => columns.map((column) => shapeAt(column, row)));
  return { offset: [left - columns[0], top - rows[0]], steps, shapes };
}

function between(a: CellShape, b: CellShape, share: number): CellShape {
  // A measurement off the map has no shape, so its neighbour stands for both.
  if (share === 0 || Number.isNaN(b[1])) return a;
  return Number.isNaN(a[1]) ? b : (a.map((part, at) => part + (b[at] - part) * share) as CellShape);
}

export function cellShapeAt({ offset, steps, shapes }: Ground, column: number, row: number): CellShape {
  const x = (column + offset[0]) / steps[0];
  const y = (row + offset[1]) / steps[1];
  const along = (marks: CellShape[]): CellShape => between(marks[Math.floor(x)], marks[Math.ceil(x)], x % 1);
  return between(along(shapes[Math.floor(y)]), along(shapes[Math.ceil(y)]), y % 1);
}
