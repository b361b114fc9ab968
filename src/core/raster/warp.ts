import type { BinRange } from '../pyramid/grid.js';
import { checkSize, createRaster, type Raster } from './raster.js';
import { ROUNDING, SAMPLER_REACH, SAMPLERS } from './resample.js';
import { checkResampling, type Resampling } from './resampling.js';

/**
 * Maps a position in the result to a position in the source, or to NaN if there is none. Both are measured in cells
 * from the top left corner.
 */
export type Transform = (column: number, row: number) => readonly number[];

/**
 * The largest deviation from a straight line, in source cells, at which positions are interpolated instead of
 * transformed.
 */
const TOLERANCE = 1e-3;
/** Rows are held closer, since in Web Mercator they are all that bends. */
const ROW_TOLERANCE = 2e-5;
/** A cell whose corners lie further apart than this in the source straddles a discontinuity of the projection. */
const LARGEST_SPAN = 64;

/** A row of corners that has been transformed, with an x and a y for each. */
interface Line {
  row: number;
  places: Float64Array;
}

/** The positions in the source of the corners of the result's cells. Rows between its lines are interpolated. */
export class Mesh {
  private readonly lines: Line[];

  constructor(
    readonly width: number,
    readonly height: number,
    transform: Transform,
  ) {
    const lineAt = (row: number): Line => {
      const places = new Float64Array(2 * (width + 1));
      const place = (column: number): void => places.set(transform(column, row), 2 * column);
      place(0);
      place(width);
      fillBetween(places, 0, width, place);
      return { row, places };
    };
    const first = lineAt(0);
    const last = lineAt(height);
    this.lines = [first, ...linesBetween(first, last, lineAt), last];
  }

  /** Returns the range of source cells that the result needs, or undefined if it lies outside the source. */
  binRange(sourceWidth: number, sourceHeight: number): BinRange | undefined {
    let left = Infinity;
    let top = Infinity;
    let right = -Infinity;
    let bottom = -Infinity;
    /** Takes in the corners that lie near the source, and tells whether all of them do. */
    function include(places: Float64Array): boolean {
      let areAllNear = true;
      for (let at = 0; at < places.length; at += 2) {
        const x = places[at];
        const y = places[at + 1];
        if (
          x > -LARGEST_SPAN &&
          y > -LARGEST_SPAN &&
          x < sourceWidth + LARGEST_SPAN &&
          y < sourceHeight + LARGEST_SPAN
        ) {
          left = Math.min(left, x);
          right = Math.max(right, x);
          top = Math.min(top, y);
          bottom = Math.max(bottom, y);
        } else areAllNear = false;
      }
      return areAllNear;
    }
    // Rows between lines that reach far outside may still cross the source.
    if (!this.lines.every(({ places }) => include(places)))
      this.eachRow((_, upper, lower) => [upper, lower].forEach(include));
    const binRange = {
      left: Math.max(0, Math.floor(left) - SAMPLER_REACH),
      top: Math.max(0, Math.floor(top) - SAMPLER_REACH),
      right: Math.min(sourceWidth - 1, Math.floor(right) + SAMPLER_REACH),
      bottom: Math.min(sourceHeight - 1, Math.floor(bottom) + SAMPLER_REACH),
    };
    return binRange.left <= binRange.right && binRange.top <= binRange.bottom ? binRange : undefined;
  }

  /** Resamples the source. If `source` is only part of the whole, `left` and `top` give its corner. */
  sample(source: Raster, resampling: Resampling, { left, top } = { left: 0, top: 0 }): Raster {
    const { width, height } = this;
    const result = createRaster(width, height);
    if (resampling === 'nearest') {
      for (let at = 1; at < this.lines.length; at++)
        sampleNearest(this.lines[at - 1], this.lines[at], source, result, left, top);
      return result;
    }
    const corners = new Float64Array(8);
    const sampler = SAMPLERS[resampling];
    this.eachRow((row, upper, lower) => {
      for (let column = 0, at = 0; column < width; column++, at += 2) {
        if (!(spanAt(upper, lower, at) < 2 * LARGEST_SPAN)) continue;
        for (let axis = 0, origin = left; axis < 2; axis++, origin = top) {
          corners[axis] = upper[at + axis] - origin;
          corners[2 + axis] = upper[at + 2 + axis] - origin;
          corners[4 + axis] = lower[at + 2 + axis] - origin;
          corners[6 + axis] = lower[at + axis] - origin;
        }
        result.values[row * width + column] = sampler(source, corners);
      }
    });
    return result;
  }

  /** Visits each row of cells, with the corners above and below it. */
  private eachRow(visit: (row: number, upper: Float64Array, lower: Float64Array) => void): void {
    const { lines } = this;
    const spare = [0, 1].map(() => new Float64Array(lines[0].places.length));
    for (let at = 1; at < lines.length; at++) {
      const from = lines[at - 1];
      const to = lines[at];
      for (let row = from.row, upper = from.places; row < to.row; row++) {
        const lower = row + 1 === to.row ? to.places : interpolate(from, to, row + 1, spare[row & 1]);
        visit(row, upper, lower);
        upper = lower;
      }
    }
  }
}

/** Measures a cell across its diagonals, along the source's rows. */
function spanAt(upper: Float64Array, lower: Float64Array, at: number): number {
  return Math.abs(upper[at] - lower[at + 2]) + Math.abs(upper[at + 2] - lower[at]);
}

function interpolate(
  from: Line,
  to: Line,
  row: number,
  into = new Float64Array(from.places.length),
): Float64Array {
  const share = (row - from.row) / (to.row - from.row);
  const first = from.places;
  const last = to.places;
  for (let at = 0; at < into.length; at++) into[at] = first[at] + (last[at] - first[at]) * share;
  return into;
}

/** Lists the lines that are needed between two, so that the rows between any neighbours lie evenly. */
function linesBetween(from: Line, to: Line, lineAt: (row: number) => Line): Line[] {
  if (to.row - from.row < 2) return [];
  const probe = lineAt(probeBetween(from.row, to.row));
  const isEven = interpolate(from, to, probe.row).every(
    (place, at) => Math.abs(place - probe.places[at]) <= ROW_TOLERANCE,
  );
  return isEven ? [probe] : [...linesBetween(from, probe, lineAt), probe, ...linesBetween(probe, to, lineAt)];
}

/** Does what the sampler `nearest` does to the rows between two lines, but steps from one centre to the next. */
function sampleNearest(
  from: Line,
  to: Line,
  source: Raster,
  { width, values: cells }: Raster,
  left: number,
  top: number,
): void {
  const { width: columns, height: rows, values } = source;
  const count = to.row - from.row;
  const upper = from.places;
  const lower = to.places;
  const second = count > 1 ? interpolate(from, to, from.row + 1) : lower;
  const startRow = from.row;
  for (let column = 0, at = 0; column < width; column++, at += 2) {
    if (!(spanAt(upper, second, at) < 2 * LARGEST_SPAN)) continue;
    const firstX = (upper[at] + upper[at + 2]) / 2;
    const firstY = (upper[at + 1] + upper[at + 3]) / 2;
    const stepX = ((lower[at] + lower[at + 2]) / 2 - firstX) / count;
    const stepY = ((lower[at + 1] + lower[at + 3]) / 2 - firstY) / count;
    let x = firstX + stepX / 2 - left + ROUNDING;
    let y = firstY + stepY / 2 - top + ROUNDING;
    for (
      let cell = startRow * width + column, end = cell + count * width;
      cell < end;
      cell += width, x += stepX, y += stepY
    )
      if (x >= 0 && y >= 0 && x < columns && y < rows) cells[cell] = values[(y | 0) * columns + (x | 0)];
  }
}

/** The probe is off centre, since a symmetric curve would cross the straight line in the middle. */
function probeBetween(from: number, to: number): number {
  return from + Math.ceil(0.4 * (to - from));
}

/** Fills in a row's positions between two known columns, by splitting the row until each part is straight. */
function fillBetween(line: Float64Array, from: number, to: number, place: (column: number) => void): void {
  if (to - from < 2) return;
  const guess = (column: number, axis: number): number =>
    line[2 * from + axis] + ((line[2 * to + axis] - line[2 * from + axis]) * (column - from)) / (to - from);
  const probe = probeBetween(from, to);
  place(probe);
  if (Math.hypot(line[2 * probe] - guess(probe, 0), line[2 * probe + 1] - guess(probe, 1)) <= TOLERANCE) {
    for (let column = from + 1; column < to; column++) {
      line[2 * column] = guess(column, 0);
      line[2 * column + 1] = guess(column, 1);
    }
    return;
  }
  fillBetween(line, from, probe, place);
  fillBetween(line, probe, to, place);
}

/** Resamples a raster to the given size. The result's cells must be no larger than the source's. */
export function warp(
  source: Raster,
  width: number,
  height: number,
  transform: Transform,
  resampling: Resampling,
): Raster {
  checkSize(width, height);
  checkResampling(resampling);
  return new Mesh(width, height, transform).sample(source, resampling);
}
