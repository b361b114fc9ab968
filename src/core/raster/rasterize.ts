import { Cover } from '../geometry/cover.js';
import type { Shape } from '../geometry/shape.js';
import { type BinRange, type Bounds, Grid } from '../pyramid/grid.js';
import { checkBounds, createRaster, emptyRasterOver, type Raster } from './raster.js';

/** Sets the cells that a shape covers to `value`, in a raster that spans `binRange` on the cover's level. */
export function burn(
  cover: Cover,
  binRange: BinRange,
  value: number,
  into = emptyRasterOver(binRange),
): Raster {
  const { left, top, bottom } = binRange;
  for (const [row, runs] of cover.runsIn(top, bottom)) {
    const at = (column: number): number =>
      (row - top) * into.width + Math.max(0, Math.min(into.width, column - left));
    for (const [start, end] of runs) into.values.fill(value, at(start), at(end));
  }
  return into;
}

/**
 * Draws shapes, with later shapes over earlier ones. A polygon takes the cells whose centres it holds, and a line
 * takes the cells that it meets.
 */
export function rasterize(
  shapes: readonly (Shape & { value: number })[],
  bounds: Bounds,
  width: number,
  height: number,
): Raster {
  checkBounds(bounds);
  const grid = new Grid({ type: 'linear', bounds }, width, height);
  const raster = createRaster(width, height);
  const binRange = { left: 0, top: 0, right: width - 1, bottom: height - 1 };
  for (const { polygons, lines, value } of shapes)
    burn(new Cover(grid, 0, { polygons, lines }), binRange, value, raster);
  return raster;
}
