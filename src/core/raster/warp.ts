import type { BinRange } from '../pyramid/grid.js';
import { checkSize, createRaster, type Raster } from './raster.js';
import { SAMPLER_REACH, SAMPLERS } from './resample.js';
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
/** A cell whose corners lie further apart than this in the source straddles a discontinuity of the projection. */
const LARGEST_SPAN = 64;

/** The positions in the source of the corners of the result's cells. */
export class Mesh {
  /** An x and a y for each corner. */
  private readonly places: Float64Array;

  constructor(
    readonly width: number,
    readonly height: number,
    transform: Transform,
  ) {
    this.places = new Float64Array(2 * (width + 1) * (height + 1));
    for (let row = 0; row <= height; row++) {
      const line = this.places.subarray(2 * row * (width + 1), 2 * (row + 1) * (width + 1));
      const place = (column: number): void => line.set(transform(column, row), 2 * column);
      place(0);
      place(width);
      fillBetween(line, 0, width, place);
    }
  }

  /** Returns the range of source cells that the result needs, or undefined if it lies outside the source. */
  binRange(sourceWidth: number, sourceHeight: number): BinRange | undefined {
    const { places } = this;
    let left = Infinity;
    let top = Infinity;
    let right = -Infinity;
    let bottom = -Infinity;
    for (let at = 0; at < places.length; at += 2) {
      const x = places[at];
      const y = places[at + 1];
      if (!(
        x > -LARGEST_SPAN &&
        y > -LARGEST_SPAN &&
        x < sourceWidth + LARGEST_SPAN &&
        y < sourceHeight + LARGEST_SPAN
      ))
        continue;
      left = Math.min(left, x);
      right = Math.max(right, x);
      top = Math.min(top, y);
      bottom = Math.max(bottom, y);
    }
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
    const { width, height, places } = this;
    const result = createRaster(width, height);
    const corners = new Float64Array(8);
    const sampler = SAMPLERS[resampling];
    const steps = [0, 2, 2 * width + 4, 2 * width + 2];
    for (let row = 0; row < height; row++) {
      for (let column = 0; column < width; column++) {
        const first = 2 * (row * (width + 1) + column);
        for (let corner = 0; corner < 4; corner++) {
          corners[2 * corner] = places[first + steps[corner]] - left;
          corners[2 * corner + 1] = places[first + steps[corner] + 1] - top;
        }
        const span = Math.abs(corners[0] - corners[4]) + Math.abs(corners[2] - corners[6]);
        if (span < 2 * LARGEST_SPAN) result.values[row * width + column] = sampler(source, corners);
      }
    }
    return result;
  }
}

/** Fills in a row's positions between two known columns, by splitting the row until each part is straight. */
function fillBetween(line: Float64Array, from: number, to: number, place: (column: number) => void): void {
  if (to - from < 2) return;
  const guess = (column: number, axis: number): number =>
    line[2 * from + axis] + ((line[2 * to + axis] - line[2 * from + axis]) * (column - from)) / (to - from);
  // The probe is off centre, since a symmetric curve would cross the straight line in the middle.
  const probe = from + Math.ceil(0.4 * (to - from));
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
