// Samples a raster over quadrilaterals. Their corners count cells from the raster's top left corner.
import { withRoom } from '../../support/arrays.js';
import type { Raster } from './raster.js';

/** Computes one cell of the result from the x and y of its corners, in order round the cell. */
export type AreaSampler = (source: Raster, corners: Float64Array) => number;

/** An overlap of less than this share of the area is rounding. */
const SLIVER = 1e-6;

/** For each cell that a quadrilateral overlaps, this holds its value and then the overlapped share of it. */
let overlaps = new Float64Array(0);

const clamped = (share: number): number => (share < 0 ? 0 : share > 1 ? 1 : share);

/** Integrates a height that is clamped between 0 and 1. */
const heldIntegral = (height: number): number =>
  height <= 0 ? 0 : height < 1 ? (height * height) / 2 : height - 0.5;

/**
 * Adds the area under an edge to the shares of the cells in a box. Summed round a quadrilateral, that leaves the area
 * which it has in each cell, with a sign that tells which way round it goes.
 */
function addEdge(
  corners: Float64Array,
  from: number,
  left: number,
  top: number,
  columns: number,
  rows: number,
): void {
  const shares = overlaps;
  const x0 = corners[from] - left;
  const x1 = corners[(from + 2) & 7] - left;
  if (x0 === x1) return;
  const y0 = corners[from + 1] - top;
  const slope = (corners[(from + 3) & 7] - top - y0) / (x1 - x0);
  const east = Math.min(columns, x0 < x1 ? x1 : x0);
  for (let column = Math.max(0, (x0 < x1 ? x0 : x1) | 0); column < east; column++) {
    const start = clamped(x0 - column);
    const end = clamped(x1 - column);
    const first = y0 + slope * (column + start - x0);
    const last = y0 + slope * (column + end - x0);
    for (let row = 0; row < rows; row++) {
      const a = first - row;
      const b = last - row;
      if (a <= 0 && b <= 0) break;
      const isStraight =
        (a >= 1 && b >= 1) || (a >= 0 && b >= 0 && a <= 1 && b <= 1) || Math.abs(b - a) < 1e-6;
      const height = isStraight ? clamped((a + b) / 2) : (heldIntegral(b) - heldIntegral(a)) / (b - a);
      shares[2 * (row * columns + column) + 1] += (end - start) * height;
    }
  }
}

/** Fills `overlaps` with the cells that have values, and returns the length of that list. */
function findOverlaps({ width, height, values }: Raster, corners: Float64Array): number {
  const west = Math.min(corners[0], corners[2], corners[4], corners[6]);
  const east = Math.max(corners[0], corners[2], corners[4], corners[6]);
  const north = Math.min(corners[1], corners[3], corners[5], corners[7]);
  const south = Math.max(corners[1], corners[3], corners[5], corners[7]);
  if (!(east > 0 && south > 0 && west < width && north < height)) return 0;
  const left = Math.max(0, west) | 0;
  const top = Math.max(0, north) | 0;
  const columns = (Math.min(width, Math.ceil(east)) | 0) - left;
  const rows = (Math.min(height, Math.ceil(south)) | 0) - top;
  const found = (overlaps = withRoom(overlaps, 2 * columns * rows));
  for (let at = 1; at < 2 * columns * rows; at += 2) found[at] = 0;
  for (let from = 0; from < 8; from += 2) addEdge(corners, from, left, top, columns, rows);

  const least = SLIVER * Math.min(1, (east - west) * (south - north));
  let length = 0;
  for (let row = 0, at = 1; row < rows; row++) {
    for (let column = 0; column < columns; column++, at += 2) {
      const value = values[(top + row) * width + left + column];
      const share = Math.abs(found[at]);
      if (Number.isNaN(value) || !(share > least)) continue;
      found[length++] = value;
      found[length++] = share;
    }
  }
  return length;
}

/** Makes a sampler from a function of the first `length` numbers of the overlaps, of which there are some. */
function overArea(finish: (found: Float64Array, length: number) => number): AreaSampler {
  return (source, corners) => {
    const length = findOverlaps(source, corners);
    return length === 0 ? NaN : finish(overlaps, length);
  };
}

function weightedSum(found: Float64Array, length: number): number {
  let total = 0;
  for (let at = 0; at < length; at += 2) total += found[at] * found[at + 1];
  return total;
}

/** Computes the weighted mean, which is exact if all values are equal. */
function weightedMean(found: Float64Array, length: number): number {
  let area = 0;
  let areEqual = true;
  for (let at = 0; at < length; at += 2) {
    area += found[at + 1];
    if (found[at] !== found[0]) areEqual = false;
  }
  return areEqual ? found[0] : weightedSum(found, length) / area;
}

/** Finds the greatest value, or the least if `sign` is -1. */
function extreme(sign: 1 | -1, found: Float64Array, length: number): number {
  let best = found[0];
  for (let at = 2; at < length; at += 2) if (sign * found[at] > sign * best) best = found[at];
  return best;
}

/** Finds the value that covers the largest area. The first wins a tie. */
function commonest(found: Float64Array, length: number): number {
  let best = NaN;
  for (let at = 0, largest = 0; at < length; at += 2) {
    let area = 0;
    for (let other = at; other < length; other += 2) if (found[other] === found[at]) area += found[other + 1];
    if (area <= largest * (1 + SLIVER)) continue;
    largest = area;
    best = found[at];
  }
  return best;
}

export const AREA_SAMPLERS = {
  average: overArea(weightedMean),
  sum: overArea(weightedSum),
  min: overArea((found, length) => extreme(-1, found, length)),
  max: overArea((found, length) => extreme(1, found, length)),
  mode: overArea(commonest),
};
