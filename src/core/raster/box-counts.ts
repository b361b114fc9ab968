import type { Raster } from './raster.js';

function addFlags(columns: Int32Array, start: number, values: Float64Array, step: number): void {
  for (let x = 0; x < values.length; x++) if (!Number.isNaN(values[x])) columns[start + x] += step;
}

/**
 * Counts the cells that have a value in the square around each cell, for rows that are requested from the top down.
 * Running totals are safe here, since counts have no rounding error.
 */
export class BoxCounts {
  private readonly columns: Int32Array;
  private readonly output: Float64Array;
  private next = 0;

  constructor(
    private readonly raster: Raster,
    private readonly radius: number,
  ) {
    this.columns = new Int32Array(raster.width + 2 * radius);
    this.output = new Float64Array(raster.width);
  }

  /** Returns the counts of a row, which are valid until the next call. */
  sumsAt(row: number): Float64Array {
    const { radius, columns, output } = this;
    for (; this.next <= row + radius; this.next++) {
      this.add(this.next, 1);
      this.add(this.next - 2 * radius - 1, -1);
    }
    let count = 0;
    for (let x = 0; x < 2 * radius; x++) count += columns[x];
    for (let x = 0; x < output.length; x++) {
      output[x] = count += columns[x + 2 * radius];
      count -= columns[x];
    }
    return output;
  }

  private add(row: number, step: number): void {
    const { width, values } = this.raster;
    if (row >= 0) addFlags(this.columns, this.radius, values.subarray(row * width, (row + 1) * width), step);
  }
}
