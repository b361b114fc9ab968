import { factorsOf, type Kernel, type Tap, tapsOf } from './kernel.js';
import type { Scratch } from './weighted-sums.js';
import { LANES } from './weighted-sums.wat.js';

/**
 * Computes weighted sums around each cell, for rows that are requested from the top down. Only the rows that the
 * kernel spans are kept, so they stay in the processor's cache. Each sum is computed afresh, so a huge value leaves
 * no rounding error in its neighbours.
 */
export class RowFilter {
  private readonly radius: number;
  private readonly padded: Float64Array;
  private readonly ring: Float64Array;
  private readonly output: Float64Array;
  private readonly table: Float64Array;
  /** The horizontal pass that is applied to each row as it is loaded, if the kernel is separable. */
  private readonly along?: { weights: number[]; starts: number[] };
  private readonly taps: Tap[];
  private readonly weights: number[];
  private loaded = -Infinity;

  /** `load` is also asked for the rows beyond the edges. */
  constructor(
    private readonly scratch: Scratch,
    private readonly width: number,
    kernel: Kernel,
    private readonly load: (row: number, into: Float64Array) => void,
  ) {
    const radius = (this.radius = kernel.radius);
    const factors = factorsOf(kernel);
    this.along = factors && { weights: factors.row, starts: factors.row.map((_, column) => column) };
    this.taps =
      factors?.column.map((weight, row) => ({ across: -radius, down: row - radius, weight })) ??
      tapsOf(kernel);
    this.weights = this.taps.map(({ weight }) => weight);
    const sums = LANES * Math.ceil(Math.max(1, width) / LANES);
    const stride = sums + 2 * radius;
    [this.output, this.padded, this.ring, this.table] = scratch.arrays([
      sums,
      stride,
      (2 * radius + 1) * stride,
      2 * this.taps.length,
    ]);
  }

  /** Returns the sums of a row, which are valid until the next call. */
  sumsAt(row: number): Float64Array {
    const { scratch, radius, padded, ring, along, output, table } = this;
    for (let next = Math.max(this.loaded + 1, row - radius); next <= row + radius; next++) {
      this.load((this.loaded = next), padded.subarray(radius, radius + this.width));
      const start = this.startOf(next);
      if (along)
        scratch.sum(ring.subarray(start, start + output.length), padded, along.weights, along.starts, table);
      else ring.set(padded, start);
    }
    const starts = this.taps.map(({ across, down }) => this.startOf(row + down) + across + radius);
    scratch.sum(output, ring, this.weights, starts, table);
    return output.subarray(0, this.width);
  }

  private startOf(row: number): number {
    return ((row + this.radius) % (2 * this.radius + 1)) * this.padded.length;
  }
}
