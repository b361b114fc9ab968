// The functions whose value in one bin depends on all of its level.
import { Distribution, equalize, matchHistogram, sigmoidal } from '../../core/raster/contrast.js';
import { map } from '../../core/raster/local.js';
import { createRaster, type Raster } from '../../core/raster/raster.js';
import {
  mediansOf,
  modesOf,
  ZONAL_STATISTICS,
  type ZonalHistogram,
  zonalHistogram,
  ZonalMoments,
  zonalPercentage,
  type ZonalStatistic,
} from '../../core/raster/zonal.js';
import type { Node } from '../../formats/expression/syntax.js';
import { sum } from '../../support/arrays.js';
import { UsageError } from '../../support/errors.js';
import { checkCount, numberOf, placed } from './arguments.js';
import type { Checker, RasterFunction } from './function.js';
import type { LevelPass, PassMethod } from './plan.js';

const MOST_CLASSES = 1_000_000;
/** The limits of passes, in tiles. A sample is enough to adjust a picture's contrast. */
const EVERY_TILE = { most: 1024 };
const SOME_TILES = { sample: 64 };

function checkClasses(count: number): void {
  if (count > MOST_CLASSES)
    throw new UsageError(
      `a zonal function meets over ${MOST_CLASSES} different values; round or reclassify them`,
    );
}

/** Makes a pass that adds each tile of a level to one table. */
function tally<Table>(
  name: string,
  limit: PassMethod<Table>['limit'],
  create: () => Table,
  add: (table: Table, rasters: Raster[]) => unknown,
): PassMethod<Table> {
  return {
    name,
    limit,
    async run({ parts }) {
      const table = create();
      for await (const { rasters } of parts) add(table, rasters);
      return { table };
    },
  };
}

function zonal(statistic: ZonalStatistic): RasterFunction {
  return (call, checker) => {
    checkCount(call, 2);
    const zones = checker.field(call.args[1]);
    const pass = checker.pass(
      call.args,
      tally(
        call.name,
        EVERY_TILE,
        () => new ZonalMoments(),
        (moments, [raster, ofZones]) => checkClasses(moments.add(raster, ofZones).size),
      ),
    );
    return (binRange, context) => {
      const statistics = context.tableOf(pass).finish();
      return map(zones(binRange, context), (zone) => statistics.get(zone)?.[statistic] ?? NaN);
    };
  };
}

function histogramOf(name: string): PassMethod<ZonalHistogram> {
  return tally<ZonalHistogram>(
    name,
    EVERY_TILE,
    () => new Map(),
    (counts, [raster, ofZones]) =>
      checkClasses(sum([...zonalHistogram(raster, ofZones, counts).values()].map(({ size }) => size))),
  );
}

function zonalRank(finish: (counts: ZonalHistogram) => Map<number, number>): RasterFunction {
  return (call, checker) => {
    checkCount(call, 2);
    const zones = checker.field(call.args[1]);
    const counting = histogramOf(call.name);
    const pass = checker.pass(call.args, {
      name: call.name,
      limit: EVERY_TILE,
      run: async (level) => ({ table: finish((await counting.run(level)).table) }),
    });
    return (binRange, context) => {
      const byZone = context.tableOf(pass);
      return map(zones(binRange, context), (zone) => byZone.get(zone) ?? NaN);
    };
  };
}

function distributionOf(node: Node, checker: Checker): LevelPass<Distribution> {
  return checker.pass(
    [node],
    tally(
      'contrast',
      SOME_TILES,
      () => new Distribution(),
      (distribution, [raster]) => distribution.add(raster),
    ),
  );
}

export const LEVEL_FUNCTIONS: Record<string, RasterFunction> = {
  ...Object.fromEntries(ZONAL_STATISTICS.map((statistic) => [`zonal_${statistic}`, zonal(statistic)])),
  zonal_median: zonalRank(mediansOf),
  zonal_mode: zonalRank(modesOf),
  zonal_percentage(call, checker) {
    checkCount(call, 2);
    const [field, zones] = call.args.map((node) => checker.field(node));
    const pass = checker.pass(call.args, histogramOf(call.name));
    return (binRange, context) =>
      zonalPercentage(field(binRange, context), zones(binRange, context), context.tableOf(pass));
  },
  equalize(call, checker) {
    checkCount(call, 1);
    const field = checker.field(call.args[0]);
    const own = distributionOf(call.args[0], checker);
    return (binRange, context) => equalize(field(binRange, context), context.tableOf(own));
  },
  match_histogram(call, checker) {
    checkCount(call, 2);
    const field = checker.field(call.args[0]);
    const [own, reference] = call.args.map((node) => distributionOf(node, checker));
    return (binRange, context) =>
      matchHistogram(field(binRange, context), context.tableOf(reference), context.tableOf(own));
  },
  sigmoidal(call, checker) {
    checkCount(call, 2, 3);
    const field = checker.field(call.args[0]);
    const own = distributionOf(call.args[0], checker);
    const [contrast, midpoint = 0.5] = call.args.slice(1).map(numberOf);
    placed(call, () => sigmoidal(createRaster(0, 0), contrast, midpoint));
    return (binRange, context) =>
      sigmoidal(field(binRange, context), contrast, midpoint, context.tableOf(own));
  },
};
