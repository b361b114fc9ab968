import type { Raster } from '../../core/raster/raster.js';

/** Lists the buffers of the rasters among the values, so that they can be moved to another thread without a copy. */
export function buffersIn(values: readonly unknown[]): ArrayBuffer[] {
  const isRaster = (value: unknown): value is Raster =>
    typeof value === 'object' && value !== null && 'width' in value && 'values' in value;
  return values.filter(isRaster).map((raster) => raster.values.buffer as ArrayBuffer);
}
