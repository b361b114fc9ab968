import { range } from '../../support/arrays.js';
import type { Raster } from './raster.js';

/** Memory for one set of bands at a time. New memory for each tile would keep the garbage collector busy. */
export class RasterBuffer {
  private values = new Float64Array(0);

  /** Gives rasters that are all no-data. Those of the call before must no longer be used. */
  blank(bands: number, width: number, height: number): Raster[] {
    const cells = width * height;
    if (this.values.length < bands * cells) this.values = new Float64Array(bands * cells);
    return range(bands).map((band) => ({
      width,
      height,
      values: this.values.subarray(band * cells, (band + 1) * cells).fill(NaN),
    }));
  }
}
