// The functions in which any cell can change any other, so that they take a level as one raster.
import { createRaster, crop, emptyRasterOver, type Raster, shifted } from '../../core/raster/raster.js';
import { regions } from '../../core/terrain/regions.js';
import { checkHeights } from '../../core/terrain/viewshed.js';
import type { Node } from '../../formats/expression/syntax.js';
import { type Call, checkCount, numberOf, placed } from './arguments.js';
import type { Checker, RasterFunction } from './function.js';
import { cellSizeOf } from './level-geometry.js';
import { offThread } from './off-thread.js';
import type { Field } from './plan.js';
import { rasterPass, type WholeLevel } from './raster-pass.js';

type Analysis = (rasters: Raster[], level: WholeLevel) => Promise<Raster>;

function wholeRaster({ name }: Call, checker: Checker, layers: Node[], analyse: Analysis): Field {
  const pass = checker.pass(
    layers,
    rasterPass(name, async (rasters, level) => {
      const raster = await analyse(rasters, level);
      const { hull } = level;
      return { table: { raster, hull }, extent: hull, bytes: raster.values.byteLength };
    }),
  );
  return (binRange, context) => {
    const table = context.tableOf(pass);
    return table
      ? crop(table.raster, shifted(binRange, -table.hull.left, -table.hull.top))
      : emptyRasterOver(binRange);
  };
}

function ofLayers(count: number, analyse: Analysis): RasterFunction {
  return (call, checker) => {
    checkCount(call, count);
    return wholeRaster(call, checker, call.args, analyse);
  };
}

export const WHOLE_RASTER_FUNCTIONS: Record<string, RasterFunction> = {
  cost_distance: ofLayers(2, ([friction, sources], level) =>
    offThread('costDistance', friction, sources, cellSizeOf(level, level.hull)),
  ),
  fill_sinks: ofLayers(1, ([heights]) => offThread('fillSinks', heights)),
  flow_direction: ofLayers(1, ([heights], level) =>
    offThread('flowDirection', heights, cellSizeOf(level, level.hull)),
  ),
  flow_accumulation: ofLayers(1, ([directions]) => offThread('flowAccumulation', directions)),
  regions(call, checker) {
    checkCount(call, 1, 2);
    const [neighbours] = call.args.slice(1).map(numberOf);
    placed(call, () => regions(createRaster(0, 0), neighbours));
    return wholeRaster(call, checker, call.args.slice(0, 1), ([raster]) =>
      offThread('regions', raster, neighbours),
    );
  },
  viewshed(call, checker) {
    checkCount(call, 3, 5);
    const [x, y, height, targetHeight] = call.args.slice(1).map(numberOf);
    const field = wholeRaster(call, checker, call.args.slice(0, 1), ([heights], level) => {
      const { grid, z, hull, definition } = level;
      return offThread('viewshed', heights, cellSizeOf(level, hull), {
        column: grid.columnOf(x, z) - hull.left,
        row: grid.rowOf(y, z) - hull.top,
        ...{ height, targetHeight },
        curved: definition.projection.type !== 'linear' || definition.crs !== undefined,
      });
    });
    placed(call, () => {
      checkHeights({ height, targetHeight });
      const { grid } = checker;
      if (!grid || grid.contains(x, y)) return;
      const [west, south, east, north] = grid.bounds;
      throw new RangeError(
        `the observer is off the grid, where x runs from ${west} to ${east}, and y from ${south} to ${north}`,
      );
    });
    return field;
  },
};
