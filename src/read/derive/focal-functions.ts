import { convolve, focalMean, focalSum } from '../../core/raster/convolution.js';
import {
  checkTarget,
  conway,
  type FocalTarget,
  targeted,
  focalMax,
  focalMedian,
  focalMin,
  focalMode,
  focalMoran,
  focalStddev,
} from '../../core/raster/focal.js';
import { factorsOf, gaussian, type Kernel, square } from '../../core/raster/kernel.js';
import { inside, type Raster, widened } from '../../core/raster/raster.js';
import { type Call, checkCount, kernelOf, placed, textOf } from './arguments.js';
import type { RasterFunction } from './function.js';

/** A lone point becomes a round spot with 1 in its middle, since the faint corners of the bell are cut off. */
const SMOOTHING: Kernel = { ...gaussian(9, 1.5), cutoff: 0.02 };

/** Makes a neighbourhood function. `stepsPerCell` is the work per kernel cell, where a weighted sum takes 1. */
function focal(
  apply: (raster: Raster, kernel: Kernel) => Raster,
  stepsPerCell: number,
  kernelFor = (call: Call): Kernel => (checkCount(call, 2, 3), kernelOf(call.args[1])),
): RasterFunction {
  return (call, checker) => {
    const kernel = kernelFor(call);
    const { radius, weights } = kernel;
    const [target = 'all'] = call.args.slice(2).map(textOf) as FocalTarget[];
    placed(call, () => checkTarget(target));
    const field = checker.field(call.args[0], radius);
    const isThin = stepsPerCell === 1 && factorsOf(kernel);
    checker.spend(
      isThin ? 4 * radius + 2 : stepsPerCell * weights.filter((weight) => weight !== 0).length,
      call.at,
    );
    return (binRange, context) => {
      const around = widened(binRange, radius);
      return inside(targeted(apply)(context.trim(field(around, context), around), kernel, target), radius);
    };
  };
}

export const FOCAL_FUNCTIONS: Record<string, RasterFunction> = {
  kernel_density: focal(convolve, 1),
  convolve: focal(convolve, 1),
  smooth: focal(convolve, 1, (call) => {
    checkCount(call, 1);
    return SMOOTHING;
  }),
  conway: focal(conway, 3, (call) => (checkCount(call, 1), square(1))),
  focal_sum: focal(focalSum, 1),
  focal_mean: focal(focalMean, 1),
  focal_min: focal(focalMin, 3),
  focal_max: focal(focalMax, 3),
  focal_stddev: focal(focalStddev, 3),
  focal_moran: focal(focalMoran, 10),
  focal_median: focal(focalMedian, 15),
  focal_mode: focal(focalMode, 15),
};
