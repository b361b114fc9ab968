import { createRaster, inside, type Raster, widened } from '../../core/raster/raster.js';
import type { CellSize } from '../../core/terrain/ground.js';
import { aspect, hillshade, slope } from '../../core/terrain/horn.js';
import { checkCount, numberOf, placed } from './arguments.js';
import type { RasterFunction } from './function.js';
import { cellSizeOf } from './level-geometry.js';

/** The work per bin, where one term of a weighted sum is 1. */
const STEPS = 100;

/** Makes a terrain function. `most` is its maximum number of arguments, including the layer. */
function terrain(
  most: number,
  apply: (heights: Raster, cell: CellSize, numbers: number[]) => Raster,
): RasterFunction {
  return (call, checker) => {
    checkCount(call, 1, most);
    const field = checker.field(call.args[0], 1);
    const numbers = call.args.slice(1).map(numberOf);
    placed(call, () => apply(createRaster(0, 0), 1, numbers));
    checker.spend(STEPS, call.at);
    return (binRange, context) => {
      const around = widened(binRange, 1);
      return inside(
        apply(context.trim(field(around, context), around), cellSizeOf(context, around), numbers),
        1,
      );
    };
  };
}

export const TERRAIN_FUNCTIONS: Record<string, RasterFunction> = {
  slope: terrain(2, (heights, cell, [zFactor]) => slope(heights, cell, { zFactor })),
  aspect: terrain(1, aspect),
  hillshade: terrain(4, (heights, cell, [azimuth, altitude, zFactor]) =>
    hillshade(heights, cell, { azimuth, altitude, zFactor }),
  ),
};
