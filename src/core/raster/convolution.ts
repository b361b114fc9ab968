// Weighted sums around each cell. They skip no-data, and are no-data only where they find no value.
import { BoxCounts } from './box-counts.js';
import { factorsOf, type Kernel, tapsOf } from './kernel.js';
import type { Raster } from './raster.js';
import { RowFilter } from './row-filter.js';
import { Scratch } from './weighted-sums.js';

/** Stamping a weight costs about this many times as much as gathering one. */
const STAMP_COST = 8;
const SCRATCH = { sums: new Scratch(), weights: new Scratch() };

/** Writes the results for a run of sums. `weights` gives, on demand, the total absolute weight in each sum. */
type Finish = (into: Float64Array, at: number, sums: Float64Array, weights: () => Float64Array) => void;

function mapped(kernel: Kernel, apply: (weight: number) => number): Kernel {
  return { ...kernel, weights: kernel.weights.map(apply) };
}

function copyNumbers(values: Float64Array, into: Float64Array): void {
  for (let at = 0; at < values.length; at++) into[at] = Number.isNaN(values[at]) ? 0 : values[at];
}

function copyFlags(values: Float64Array, into: Float64Array): void {
  for (let at = 0; at < values.length; at++) into[at] = Number.isNaN(values[at]) ? 0 : 1;
}

function gathered(raster: Raster, kernel: Kernel, finish: Finish): Float64Array {
  const { width, height, values } = raster;
  const result = new Float64Array(values.length);
  const filterOf = (scratch: Scratch, own: Kernel, copy: typeof copyNumbers): RowFilter =>
    new RowFilter(scratch, width, own, (row, into) => {
      if (row < 0 || row >= height) into.fill(0);
      else copy(values.subarray(row * width, (row + 1) * width), into);
    });
  const sums = filterOf(SCRATCH.sums, kernel, copyNumbers);
  const weights = kernel.weights.every((weight) => weight === 1)
    ? new BoxCounts(raster, kernel.radius)
    : filterOf(SCRATCH.weights, mapped(kernel, Math.abs), copyFlags);
  for (let row = 0; row < height; row++)
    finish(result, row * width, sums.sumsAt(row), () => weights.sumsAt(row));
  return result;
}

/** Computes the same sums as `gathered`, by adding each value to the cells that would gather it. */
function stamped(
  { width, height, values }: Raster,
  { radius, weights }: Kernel,
  finish: Finish,
): Float64Array {
  const sums = new Float64Array(values.length);
  const sizes = new Float64Array(values.length);
  const side = 2 * radius + 1;
  for (let at = 0; at < values.length; at++) {
    const value = values[at];
    if (Number.isNaN(value)) continue;
    const column = at % width;
    const row = (at - column) / width;
    const left = Math.max(0, column - radius);
    const right = Math.min(width - 1, column + radius);
    for (let y = Math.max(0, row - radius); y <= Math.min(height - 1, row + radius); y++) {
      let tap = (row - y + radius) * side + column - left + radius;
      for (let cell = y * width + left, last = y * width + right; cell <= last; cell++, tap--) {
        sums[cell] += weights[tap] * value;
        sizes[cell] += Math.abs(weights[tap]);
      }
    }
  }
  finish(sums, 0, sums, () => sizes);
  return sums;
}

/** Tells whether a raster has so few values that stamping them is cheaper than gathering. */
function isSparse({ values }: Raster, kernel: Kernel): boolean {
  const taps = factorsOf(kernel) ? 2 * (2 * kernel.radius + 1) : tapsOf(kernel).length;
  let left = (values.length * taps) / kernel.weights.length / STAMP_COST;
  for (let at = 0; at < values.length && left >= 0; at++) if (!Number.isNaN(values[at])) left--;
  return left >= 0;
}

function correlate(raster: Raster, kernel: Kernel, finish: Finish): Raster {
  return { ...raster, values: (isSparse(raster, kernel) ? stamped : gathered)(raster, kernel, finish) };
}

function sumsAbove(cutoff: number): Finish {
  return (into, at, sums, weights) => {
    // A sum other than 0 must include a value, so the weights are needed only for zeros or a cutoff.
    const sizes = cutoff > 0 || sums.includes(0) ? weights() : undefined;
    for (let x = 0; x < sums.length; x++)
      into[at + x] = Number.isFinite(sums[x]) && (!sizes || sizes[x] > cutoff) ? sums[x] : NaN;
  };
}

const means: Finish = (into, at, sums, weights) => {
  const counts = weights();
  for (let x = 0; x < sums.length; x++) into[at + x] = Number.isFinite(sums[x]) ? sums[x] / counts[x] : NaN;
};

const flattened = (kernel: Kernel): Kernel => mapped(kernel, (weight) => Number(weight !== 0));

/** Stamps the kernel on every cell that has a value, scaled by that value. */
export function convolve(raster: Raster, kernel: Kernel): Raster {
  return correlate(
    raster,
    { ...kernel, weights: kernel.weights.toReversed() },
    sumsAbove(kernel.cutoff ?? 0),
  );
}

/** Estimates density by convolving the counts or weights of points. */
export const kernelDensity = convolve;

export function focalSum(raster: Raster, neighbourhood: Kernel): Raster {
  return correlate(raster, flattened(neighbourhood), sumsAbove(0));
}

export function focalMean(raster: Raster, neighbourhood: Kernel): Raster {
  return correlate(raster, flattened(neighbourhood), means);
}
