// The functions that make a surface from the non-empty bins of a layer.
import { emptyRasterOver } from '../../core/raster/raster.js';
import { checkIdw } from '../../core/surface/idw.js';
import { checkKriging, type KrigingOptions } from '../../core/surface/kriging-options.js';
import { distancesTo } from '../../core/surface/nearest.js';
import { placesOf } from '../../core/surface/space.js';
import type { VariogramModel } from '../../core/surface/variogram.js';
import { ExpressionError, type Node } from '../../formats/expression/syntax.js';
import { extentOn } from '../query/bin-ranges.js';
import { checkCount, numberOf, placed, textOf } from './arguments.js';
import type { RasterFunction } from './function.js';
import { binSizeOf, latticeOf } from './level-geometry.js';
import { offThread } from './off-thread.js';
import { pointPass, surfaceAround } from './point-pass.js';

/** The limits on points, which keep a tile to a few seconds. */
const MOST_POINTS = { distance: 1_000_000, idw: 10_000, krige: 2000, krigingVariance: 1000 };

function variogramOf(node: Node): KrigingOptions['variogram'] {
  if (node.kind === 'literal') return textOf(node) as VariogramModel;
  if (node.kind !== 'call' || node.name !== 'variogram')
    throw new ExpressionError(
      'a model in quotes, or variogram(model, range, sill, nugget), is needed',
      node.at,
    );
  checkCount(node, 3, 4);
  const [range, sill, nugget = 0] = node.args.slice(1).map(numberOf);
  return { model: textOf(node.args[0]) as VariogramModel, range, sill, nugget };
}

function kriging(analysis: 'krige' | 'krigingVariance'): RasterFunction {
  return (call, checker) => {
    checkCount(call, 1, 4);
    const [method, variogram, last] = [1, 2, 3].map((at) => call.args.at(at));
    const isTrend = last?.kind === 'literal' && typeof last.value === 'string';
    const options = {
      method: method && (textOf(method) as KrigingOptions['method']),
      variogram: variogram && variogramOf(variogram),
      mean: last && !isTrend ? numberOf(last) : undefined,
      trend: isTrend ? (last.value as KrigingOptions['trend']) : undefined,
    };
    placed(call, () => checkKriging(options));
    const how = { frame: 'globe', most: MOST_POINTS[analysis] } as const;
    const fit = pointPass(call.name, how, async (found, level) => {
      const { points, spherical, hull } = found;
      const model = await offThread('fitKriging', points, { ...options, spherical }, binSizeOf(level, hull));
      // The factor is most of a model, which is copied to a thread for each tile. Only the variance needs it.
      const factor = analysis === 'krige' ? [] : model.factor;
      return {
        table: { ...model, factor },
        extent: surfaceAround(found, level),
        bytes: 4 * factor.length ** 2,
      };
    });
    const pass = checker.pass(call.args.slice(0, 1), {
      ...fit,
      paint: (model, binRange, level) => offThread(analysis, model, latticeOf(level, binRange, 'globe')),
    });
    return (binRange, context) => context.paintingOf(pass, binRange);
  };
}

export const SURFACE_FUNCTIONS: Record<string, RasterFunction> = {
  idw(call, checker) {
    checkCount(call, 1, 3);
    const [power, radius] = call.args.slice(1).map(numberOf);
    placed(call, () => checkIdw({ power, radius }));
    const pass = checker.pass(call.args.slice(0, 1), {
      ...pointPass(call.name, { frame: 'globe', most: MOST_POINTS.idw }, (found, level) => ({
        table: found.points,
        extent: surfaceAround(found, level),
      })),
      paint: (points, binRange, level) =>
        offThread('idw', points, latticeOf(level, binRange, 'globe'), { power, radius }),
    });
    return (binRange, context) => context.paintingOf(pass, binRange);
  },
  kriging: kriging('krige'),
  kriging_variance: kriging('krigingVariance'),
  distance(call, checker) {
    checkCount(call, 1);
    const pass = checker.pass(
      call.args,
      pointPass(call.name, { frame: 'globe', most: MOST_POINTS.distance }, (found, { definition, z }) => ({
        table: placesOf(found.points, found.spherical),
        extent: extentOn(definition, z),
      })),
    );
    return (binRange, context) => {
      const places = context.tableOf(pass);
      return places ? distancesTo(places, latticeOf(context, binRange, 'globe')) : emptyRasterOver(binRange);
    };
  },
};
