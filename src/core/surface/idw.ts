import { createRaster, type Raster } from '../raster/raster.js';
import { distinctPoints, type Lattice, type Point } from './points.js';
import { CellPlaces, placesOf } from './space.js';

export interface IdwOptions {
  /** The power of the distance. The default is 2. */
  power?: number;
  /** Points further away than this do not count, and a cell with no point in reach is no-data. */
  radius?: number;
}

export function checkIdw({ power = 2, radius = Infinity }: IdwOptions): Required<IdwOptions> {
  if (!(power > 0 && power <= 100)) throw new RangeError(`the power is ${power}; expected over 0, up to 100`);
  if (!(radius > 0)) throw new RangeError(`the radius is ${radius}; expected over 0`);
  return { power, radius };
}

/** Gives each cell the mean of the points, each weighted by the inverse of a power of its distance. */
export function idw(points: readonly Point[], lattice: Lattice, options: IdwOptions = {}): Raster {
  const { power, radius } = checkIdw(options);
  const distinct = distinctPoints(points);
  const places = placesOf(distinct, lattice.spherical);
  const values = Float64Array.from(distinct, ({ value }) => value);
  const cells = new CellPlaces(lattice);
  const result = createRaster(cells.width, cells.height);
  const squares = new Float64Array(values.length);
  for (let row = 0, cell = 0; row < cells.height; row++)
    for (let column = 0; column < cells.width; column++)
      result.values[cell++] = meanOf(values, cells.squaresTo(places, column, row, squares), power, radius);
  return result;
}

function meanOf(values: Float64Array, squares: Float64Array, power: number, radius: number): number {
  let nearest = 0;
  for (let point = 1; point < values.length; point++) if (squares[point] < squares[nearest]) nearest = point;
  const least = squares[nearest];
  // Values are summed as differences from this base, so that equal readings give exactly flat ground.
  const base = values[nearest];
  if (least === 0) return base;
  let weights = 0;
  let total = 0;
  for (let point = 0; point < values.length; point++) {
    if (squares[point] > radius * radius) continue;
    // Weights are relative to the nearest point's, so that no power overflows.
    const weight = power === 2 ? least / squares[point] : (least / squares[point]) ** (power / 2);
    weights += weight;
    total += weight * (values[point] - base);
  }
  return base + total / weights;
}
