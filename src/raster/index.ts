export { Distribution, equalize, matchHistogram, sigmoidal } from './contrast.js';
export { convolve, focalMean, focalSum, kernelDensity } from './convolution.js';
export { focalMax, focalMedian, focalMin, focalMode, focalMoran, focalStddev } from './focal.js';
export { annulus, circle, gaussian, type Kernel, kernel, square, wedge } from './kernel.js';
export {
  across,
  add,
  choose,
  coalesce,
  combine,
  defined,
  divide,
  map,
  mask,
  multiply,
  type Operand,
  reclassify,
  subtract,
} from './local.js';
export { createRaster, crop, fromRows, type Raster, toRows } from './raster.js';
export { rasterize } from './rasterize.js';
export type { Statistic } from './reducers.js';
export { halve } from './resample.js';
export type { Resampling } from './resampling.js';
export { type Transform, warp } from './warp.js';
export {
  type ZonalHistogram,
  zonalHistogram,
  zonalPercentage,
  zonalStatistics,
  type ZoneStatistics,
} from './zonal.js';
