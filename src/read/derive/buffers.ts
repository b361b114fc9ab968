import type { Raster } from '../../core/raster/raster.js';

/** The memory of the rasters among some values, which is handed to another thread and not copied. */
export function buffersIn(values: readonly unknown[]): ArrayBuffer[] {
  const isRaster = (value: unknown): value is Raster =>
    typeof value === 'object' && value !== null && 'width' in value && 'values' in value;
  return values.filter(isRaster).map((raster) => raster.values.buffer as ArrayBuffer);
}
