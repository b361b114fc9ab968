// Finds the nearest point to each cell, wherever the points lie. A block of cells hands its quarters only the
// points that can be nearest to one of its cells, so few are left to try at the end.
import { withRoom } from '../../support/arrays.js';
import type { Raster } from '../raster/raster.js';
import { columnsOf, sweepColumns } from './column-sweep.js';
import { distinctPoints, type Lattice, type Point } from './points.js';
import { arcOfChord, CellPlaces, placesOf, squareTo } from './space.js';

/** With no more candidates than this, trying each at each cell is quicker than dividing further. */
const FEW = 3;
const SMALLEST_SIDE = 4;
/** With more points per cell than this, a column sweep is quicker, provided that the points stand in few columns. */
const DENSE = 0.002;
/** The factor that keeps rounding from dropping a point that ties. */
const TOLERANCE = 1 + 1e-9;

class NearestSearch {
  readonly result: Raster;
  /** A stack of candidate lists, one for each block being searched. A block's list follows its parent's. */
  private candidates: Int32Array;
  private readonly squares: Float64Array;

  constructor(
    private readonly places: Float64Array,
    private readonly cells: CellPlaces,
    /** The points' values. Each cell gets its nearest point's value, or the distance if this is undefined. */
    private readonly values: ArrayLike<number> | undefined,
  ) {
    const { width, height } = cells;
    const count = places.length / 3;
    this.result = { width, height, values: new Float64Array(width * height) };
    this.candidates = new Int32Array(count).map((_, point) => point);
    this.squares = new Float64Array(count);
    if (count === 0) this.result.values.fill(NaN);
    else if (width * height > 0) this.search(0, 0, width, height, 0, count);
  }

  private search(left: number, top: number, right: number, bottom: number, from: number, to: number): void {
    const end = this.keepNear(left, top, right, bottom, from, to);
    if (end - to <= FEW || Math.max(right - left, bottom - top) <= SMALLEST_SIDE) {
      this.tryAll(left, top, right, bottom, to, end);
      return;
    }
    const column = right - left > SMALLEST_SIDE ? (left + right) >> 1 : right;
    const row = bottom - top > SMALLEST_SIDE ? (top + bottom) >> 1 : bottom;
    this.search(left, top, column, row, to, end);
    if (column < right) this.search(column, top, right, row, to, end);
    if (row < bottom) this.search(left, row, column, bottom, to, end);
    if (column < right && row < bottom) this.search(column, row, right, bottom, to, end);
  }

  /**
   * Drops each point that is further than the point nearest to the block's middle, from everywhere in a ball around
   * the block. Lists the remaining points after the parent's list, and returns where the new list ends.
   */
  private keepNear(
    left: number,
    top: number,
    right: number,
    bottom: number,
    from: number,
    to: number,
  ): number {
    const { places, squares } = this;
    const { radii, easts, norths, heights } = this.cells;
    const column = (left + right) >> 1;
    const row = (top + bottom) >> 1;
    const x = radii[row] * easts[column];
    const y = radii[row] * norths[column];
    const z = heights[row];
    // On the globe as in the plane, the furthest cell of a row is at one of its ends.
    let reach = 0;
    for (let other = top; other < bottom; other++) {
      const radius = radii[other];
      const first = (radius * easts[left] - x) ** 2 + (radius * norths[left] - y) ** 2;
      const last = (radius * easts[right - 1] - x) ** 2 + (radius * norths[right - 1] - y) ** 2;
      reach = Math.max(reach, Math.max(first, last) + (heights[other] - z) ** 2);
    }
    const candidates = (this.candidates = withRoom(this.candidates, 2 * to - from));
    let best = 0;
    for (let at = 0; at < to - from; at++) {
      squares[at] = squareTo(places, candidates[from + at], x, y, z);
      if (squares[at] < squares[best]) best = at;
    }
    const rival = 3 * candidates[from + best];
    let end = to;
    for (let at = 0; at < to - from; at++) {
      const point = candidates[from + at];
      const lead = squares[at] - TOLERANCE * squares[best];
      const apart = squareTo(places, point, places[rival], places[rival + 1], places[rival + 2]);
      if (lead <= 0 || lead * lead <= 4 * TOLERANCE * reach * apart) candidates[end++] = point;
    }
    return end;
  }

  private tryAll(left: number, top: number, right: number, bottom: number, from: number, to: number): void {
    const { places, candidates, values } = this;
    const { radii, easts, norths, heights, width } = this.cells;
    const into = this.result.values;
    for (let row = top; row < bottom; row++) {
      for (let column = left; column < right; column++) {
        const x = radii[row] * easts[column];
        const y = radii[row] * norths[column];
        let least = Infinity;
        let nearest = 0;
        for (let at = from; at < to; at++) {
          const square = squareTo(places, candidates[at], x, y, heights[row]);
          if (square >= least) continue;
          least = square;
          nearest = at;
        }
        into[row * width + column] = values ? values[candidates[nearest]] : Math.sqrt(least);
      }
    }
  }
}

/** Computes each cell's distance to the nearest of `places`, which may lie outside the lattice. */
export function distancesTo(places: Float64Array, lattice: Lattice): Raster {
  const isDense = !lattice.spherical && places.length / 3 > DENSE * lattice.xs.length * lattice.ys.length;
  const columns = isDense ? columnsOf(places, 2 * lattice.xs.length) : undefined;
  if (columns) return sweepColumns(columns, lattice);
  const { result } = new NearestSearch(places, new CellPlaces(lattice), undefined);
  return lattice.spherical ? { ...result, values: result.values.map(arcOfChord) } : result;
}

/** Gives each cell the value of its nearest point. The first point wins a tie. */
export function nearestValues(places: Float64Array, values: ArrayLike<number>, lattice: Lattice): Raster {
  return new NearestSearch(places, new CellPlaces(lattice), values).result;
}

/** Computes the exact distance from each cell's centre to the nearest point, along a great circle on the globe. */
export function distance(points: readonly Omit<Point, 'value'>[], lattice: Lattice): Raster {
  if (points.length === 0) throw new RangeError('there is no point');
  const places = placesOf(points, lattice.spherical);
  if (!places.every(Number.isFinite)) throw new RangeError('a point needs a finite x and y');
  return distancesTo(places, lattice);
}

/** Gives each cell the value of the point that is nearest to its centre. */
export function nearest(points: readonly Point[], lattice: Lattice): Raster {
  const distinct = distinctPoints(points);
  const values = distinct.map(({ value }) => value);
  return nearestValues(placesOf(distinct, lattice.spherical), values, lattice);
}
