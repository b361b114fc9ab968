// Samples a raster at positions, which count cells from its top left corner.
import type { Raster } from './raster.js';

/** Neighbouring cells of the result, whose centres lie evenly along a straight line in the source. */
export interface Run {
  start: number;
  end: number;
  /** The centre of the first cell, and the step from each centre to the next. */
  x: number;
  y: number;
  stepX: number;
  stepY: number;
}

/** Fills those of a run's blank cells whose centres lie in the source. */
export type PointSampler = (source: Raster, run: Run, cells: Float64Array) => void;

/** A position this near to the start of a cell is in it. */
const ROUNDING = 1e-9;
/** The furthest that any interpolation reaches, in cells. */
export const SAMPLER_REACH = 3;

interface Interpolation {
  /** The number of cells that count on each side of a position. */
  reach: number;
  /** Gives their weights along one axis, which add up to 1. The position lies `fraction` past the centre before it. */
  weigh(fraction: number, weights: Float64Array): void;
  /** Takes over beside no-data. Without it, such cells are skipped. */
  fallback?: Interpolation;
}

const BILINEAR: Interpolation = {
  reach: 1,
  weigh(t, weights) {
    weights[0] = 1 - t;
    weights[1] = t;
  },
};

const CATMULL_ROM: Interpolation = {
  reach: 2,
  weigh(t, weights) {
    const u = 1 - t;
    weights[0] = -0.5 * t * u * u;
    weights[1] = (1.5 * t - 2.5) * t * t + 1;
    weights[2] = (1.5 * u - 2.5) * u * u + 1;
    weights[3] = -0.5 * u * t * t;
  },
  // The negative weights would overshoot beside no-data.
  fallback: BILINEAR,
};

const B_SPLINE: Interpolation = {
  reach: 2,
  weigh(t, weights) {
    const u = 1 - t;
    weights[0] = (u * u * u) / 6;
    weights[1] = (0.5 * t - 1) * t * t + 2 / 3;
    weights[2] = (0.5 * u - 1) * u * u + 2 / 3;
    weights[3] = (t * t * t) / 6;
  },
};

const SINE_OF_60 = Math.sqrt(3) / 2;

/** The weight at a distance d is sinc(d) times sinc(d / 3). Factors that all six weights share cancel out. */
const LANCZOS: Interpolation = {
  reach: SAMPLER_REACH,
  weigh(t, weights) {
    if (t < ROUNDING || t > 1 - ROUNDING) {
      weights.fill(0)[t < 0.5 ? 2 : 3] = 1;
      return;
    }
    // The angles of the six cells are 60 degrees apart, so one sine and one cosine give them all.
    const sine = Math.sin((Math.PI * t) / 3);
    const cosine = SINE_OF_60 * Math.sqrt(1 - sine * sine);
    const before = -cosine - sine / 2;
    const after = cosine - sine / 2;
    weights[0] = after / ((t + 2) * (t + 2));
    weights[1] = before / ((t + 1) * (t + 1));
    weights[2] = sine / (t * t);
    weights[3] = after / ((1 - t) * (1 - t));
    weights[4] = before / ((2 - t) * (2 - t));
    weights[5] = sine / ((3 - t) * (3 - t));
    const scale = 1 / (weights[0] + weights[1] + weights[2] + weights[3] + weights[4] + weights[5]);
    for (let at = 0; at < 6; at++) weights[at] *= scale;
  },
};

const across = new Float64Array(2 * SAMPLER_REACH);
const down = new Float64Array(2 * SAMPLER_REACH);

const nearest: PointSampler = ({ width, height, values }, run, cells) => {
  const { start, end, stepX, stepY } = run;
  for (
    let cell = start, x = run.x + ROUNDING, y = run.y + ROUNDING;
    cell < end;
    cell++, x += stepX, y += stepY
  )
    if (x >= 0 && y >= 0 && x < width && y < height) cells[cell] = values[(y | 0) * width + (x | 0)];
};

/**
 * Makes a sampler that gives a value exactly where `nearest` does. It sums the differences from that nearest value,
 * so that flat ground stays exactly flat.
 */
function interpolating(interpolation: Interpolation): PointSampler {
  const { reach, fallback = interpolation } = interpolation;
  const side = 2 * reach;
  return (source, run, cells) => {
    nearest(source, run, cells);
    const { width, height, values } = source;
    const { start, end, stepX, stepY } = run;
    for (let cell = start, x = run.x - 0.5, y = run.y - 0.5; cell < end; cell++, x += stepX, y += stepY) {
      const base = cells[cell];
      if (!Number.isFinite(base)) continue;
      const left = (x | 0) - reach + 1;
      const top = (y | 0) - reach + 1;
      let change = NaN;
      if (x >= reach - 1 && y >= reach - 1 && left + side <= width && top + side <= height) {
        interpolation.weigh(x - (x | 0), across);
        interpolation.weigh(y - (y | 0), down);
        change = 0;
        for (let row = 0, first = top * width + left; row < side; row++, first += width) {
          let ofRow = 0;
          for (let step = 0; step < side; step++) ofRow += across[step] * (values[first + step] - base);
          change += down[row] * ofRow;
        }
      }
      cells[cell] = base + (Number.isNaN(change) ? changeBesideGaps(fallback, source, x, y, base) : change);
    }
  };
}

/** Interpolates among those of the cells around a position that lie in the source and have values. */
function changeBesideGaps(
  interpolation: Interpolation,
  { width, height, values }: Raster,
  x: number,
  y: number,
  base: number,
): number {
  const { reach } = interpolation;
  const left = Math.floor(x) - reach + 1;
  const top = Math.floor(y) - reach + 1;
  interpolation.weigh(x - Math.floor(x), across);
  interpolation.weigh(y - Math.floor(y), down);
  let total = 0;
  let weights = 0;
  for (let row = Math.max(0, top); row < Math.min(height, top + 2 * reach); row++) {
    for (let column = Math.max(0, left); column < Math.min(width, left + 2 * reach); column++) {
      const value = values[row * width + column];
      if (Number.isNaN(value)) continue;
      const weight = across[column - left] * down[row - top];
      total += weight * (value - base);
      weights += weight;
    }
  }
  return total / weights;
}

export const POINT_SAMPLERS = {
  nearest,
  bilinear: interpolating(BILINEAR),
  cubic: interpolating(CATMULL_ROM),
  cubicspline: interpolating(B_SPLINE),
  lanczos: interpolating(LANCZOS),
};
