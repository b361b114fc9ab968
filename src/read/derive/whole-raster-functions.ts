// The functions in which any cell can change any other, so that they take a level as one raster.
import type { Grid } from '../../core/pyramid/grid.js';
import { createRaster, crop, emptyRasterOver, type Raster, shifted } from '../../core/raster/raster.js';
import { regions } from '../../core/terrain/regions.js';
import { checkHeights, type Observer } from '../../core/terrain/viewshed.js';
import { ExpressionError, LIST, type Node } from '../../formats/expression/syntax.js';
import { type Call, checkCount, listOf, numberOf, placed } from './arguments.js';
import type { Checker, RasterFunction } from './function.js';
import { cellSizeOf } from './level-geometry.js';
import { offThread } from './off-thread.js';
import type { Field } from './plan.js';
import { rasterPass, type WholeLevel } from './raster-pass.js';

const MOST_OBSERVERS = 32;

type PlacedObserver = Pick<Observer, 'height' | 'targetHeight'> & { x: number; y: number };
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

/** Reads `viewshed(a, x, y, ...)`, or `viewshed(a, [[x, y], [x, y, height]], ...)`. */
function observersOf(call: Call): PlacedObserver[] {
  const list = call.args.at(1);
  const isList = list?.kind === 'call' && list.name === LIST;
  checkCount(call, isList ? 2 : 3, isList ? 4 : 5);
  const places = isList
    ? listOf(list, (place) => listOf(place, numberOf))
    : [call.args.slice(1, 3).map(numberOf)];
  const [usualHeight, targetHeight] = call.args.slice(isList ? 2 : 3).map(numberOf);
  if (
    places.length === 0 ||
    places.length > MOST_OBSERVERS ||
    places.some(({ length }) => length < 2 || length > 3)
  )
    throw new ExpressionError(
      `viewshed takes 1 to ${MOST_OBSERVERS} observers, each as [x, y] or [x, y, height]`,
      call.at,
    );
  return places.map(([x, y, height = usualHeight]) => ({ x, y, height, targetHeight }));
}

function checkObserver(observer: PlacedObserver, grid: Grid | undefined): void {
  checkHeights(observer);
  if (!grid || grid.contains(observer.x, observer.y)) return;
  const [west, south, east, north] = grid.bounds;
  throw new RangeError(
    `the observer is off the grid, where x runs from ${west} to ${east}, and y from ${south} to ${north}`,
  );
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
    const observers = observersOf(call);
    const field = wholeRaster(call, checker, call.args.slice(0, 1), ([heights], level) => {
      const { grid, z, hull, definition } = level;
      const curved = definition.projection.type !== 'linear' || definition.crs !== undefined;
      const inCells = observers.map(({ x, y, ...above }) => ({
        column: grid.columnOf(x, z) - hull.left,
        row: grid.rowOf(y, z) - hull.top,
        ...above,
        curved,
      }));
      return offThread('viewshed', heights, cellSizeOf(level, hull), inCells);
    });
    for (const observer of observers) placed(call, () => checkObserver(observer, checker.grid));
    return field;
  },
};
