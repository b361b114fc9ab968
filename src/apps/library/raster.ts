// The public raster API. The wrappers hide the parameters and fields that only tiled work needs.
import { toLonLat } from '../../core/crs/crs.js';
import type { Bounds } from '../../core/pyramid/grid.js';
import * as contrasts from '../../core/raster/contrast.js';
import * as convolution from '../../core/raster/convolution.js';
import * as focal from '../../core/raster/focal.js';
import { checkBounds, type Raster } from '../../core/raster/raster.js';
import { rasterize as rasterizeShapes } from '../../core/raster/rasterize.js';
import * as zonal from '../../core/raster/zonal.js';
import * as kriging from '../../core/surface/kriging.js';
import { fitKriging as solveKriging, type KrigingModel as Solved } from '../../core/surface/kriging-fit.js';
import type { KrigingOptions } from '../../core/surface/kriging-options.js';
import type { Lattice, Point } from '../../core/surface/points.js';
import type { Variogram } from '../../core/surface/variogram.js';
import { type CellSize, measureGround, stepAcross } from '../../core/terrain/ground.js';
import { shapesOf } from '../../formats/shapes/geojson.js';

export type { Figure as ValueFeature } from '../../core/geometry/figure.js';
export type { BinRange as CellRange, Bounds } from '../../core/pyramid/grid.js';
export { kernelDensity } from '../../core/raster/convolution.js';
export { conway, type FocalOperation, type FocalTarget } from '../../core/raster/focal.js';
export { annulus, circle, gaussian, type Kernel, kernel, square, wedge } from '../../core/raster/kernel.js';
export {
  across as localStatistic,
  add,
  choose as ifElse,
  coalesce,
  combine,
  defined,
  divide,
  map,
  mask,
  maxN,
  minN,
  multiply,
  type Operand,
  reclassify,
  subtract,
  xor,
} from '../../core/raster/local.js';
export { createRaster, crop, fromRows, type Raster, toRows } from '../../core/raster/raster.js';
export type { Statistic } from '../../core/raster/reducers.js';
export { halve } from '../../core/raster/halve.js';
export type { Resampling } from '../../core/raster/resampling.js';
export type { Transform as CellTransform } from '../../core/raster/mesh.js';
export { warp } from '../../core/raster/warp.js';
export { type ZonalHistogram, zonalStatistics, type ZoneStatistics } from '../../core/raster/zonal.js';
export { idw, type IdwOptions } from '../../core/surface/idw.js';
export type { KrigingOptions } from '../../core/surface/kriging-options.js';
export { distance, nearest as nearestValue } from '../../core/surface/nearest.js';
export { type Lattice, lattice, type Point } from '../../core/surface/points.js';
export { delaunay, voronoi } from '../../core/surface/tessellation.js';
export { tin } from '../../core/surface/tin.js';
export {
  fitVariogram,
  type Lag,
  semivariogram as empiricalVariogram,
  type Variogram,
  type VariogramModel,
} from '../../core/surface/variogram.js';
export { type ContourOptions, contours } from '../../core/terrain/contours.js';
export { costDistance } from '../../core/terrain/cost-distance.js';
export { fillSinks } from '../../core/terrain/fill-sinks.js';
export { flowAccumulation } from '../../core/terrain/flow-accumulation.js';
export { flowDirection } from '../../core/terrain/flow-direction.js';
export type { CellSize } from '../../core/terrain/ground.js';
export {
  aspect,
  hillshade,
  type HillshadeOptions,
  slope,
  type SlopeOptions,
} from '../../core/terrain/horn.js';
export { regions } from '../../core/terrain/regions.js';
export { vectorize } from '../../core/terrain/vectorize.js';
export { type Observer, viewshed } from '../../core/terrain/viewshed.js';

/** Adds up copies of the kernel, each centred on a cell and multiplied by its value. */
export const convolve: focal.FocalOperation = focal.targeted(convolution.convolve);
/** Computes the sum of each neighbourhood. */
export const focalSum: focal.FocalOperation = focal.targeted(convolution.focalSum);
/** Computes the mean of each neighbourhood. */
export const focalMean: focal.FocalOperation = focal.targeted(convolution.focalMean);
/** Finds the lowest value in each neighbourhood. */
export const focalMin: focal.FocalOperation = focal.targeted(focal.focalMin);
/** Finds the highest value in each neighbourhood. */
export const focalMax: focal.FocalOperation = focal.targeted(focal.focalMax);
/** Finds the median of each neighbourhood. */
export const focalMedian: focal.FocalOperation = focal.targeted(focal.focalMedian);
/** Finds the most common value in each neighbourhood. The smallest value wins a tie. */
export const focalMode: focal.FocalOperation = focal.targeted(focal.focalMode);
/** Computes the population standard deviation of each neighbourhood. */
export const focalStddev: focal.FocalOperation = focal.targeted(focal.focalStddev);
/** Computes Moran's I of each neighbourhood, in which cells that share an edge are joined. */
export const focalMoran: focal.FocalOperation = focal.targeted(focal.focalMoran);

/** Equalizes the histogram: replaces each value with the share of cells whose value is at most that value. */
export function equalize(raster: Raster): Raster {
  return contrasts.equalize(raster);
}

/** Replaces each value with the value of the same rank in `reference`. */
export function matchHistogram(raster: Raster, reference: Raster): Raster {
  return contrasts.matchHistogram(raster, reference);
}

/**
 * Stretches the contrast along an S-curve from the least value to the greatest. `contrast` must be above 0. `midpoint`
 * places the curve's centre in that range, from 0 to 1, and is 0.5 by default.
 */
export function sigmoidal(raster: Raster, contrast: number, midpoint?: number): Raster {
  return contrasts.sigmoidal(raster, contrast, midpoint);
}

/** Counts the cells of each value in each zone. */
export function zonalHistogram(raster: Raster, zones: Raster): zonal.ZonalHistogram {
  return zonal.zonalHistogram(raster, zones);
}

/** Finds the median of each zone. */
export function zonalMedian(raster: Raster, zones: Raster): Map<number, number> {
  return zonal.mediansOf(zonal.zonalHistogram(raster, zones));
}

/** Finds the most common value of each zone. The smallest value wins a tie. */
export function zonalMode(raster: Raster, zones: Raster): Map<number, number> {
  return zonal.modesOf(zonal.zonalHistogram(raster, zones));
}

/** Gives each cell the percentage of the cells in its zone that have the same value. */
export function zonalPercentage(raster: Raster, zones: Raster): Raster {
  return zonal.zonalPercentage(raster, zones);
}

/**
 * Burns GeoJSON features into a new raster. Each feature needs a number in its `value` property. A polygon fills the
 * cells whose centres it contains, and a line or a point fills the cells that it touches. Later features overwrite
 * earlier ones.
 */
export function rasterize(
  features: readonly { geometry: object | null; properties: { value: number } }[],
  bounds: Bounds,
  width: number,
  height: number,
): Raster {
  const shapes = features.map(({ geometry, properties }, at) => {
    if (typeof properties.value !== 'number')
      throw new RangeError(`feature ${at} has no number in the property value`);
    return { ...shapesOf(geometry), value: properties.value };
  });
  return rasterizeShapes(shapes, bounds, width, height);
}

/**
 * Measures the cell size, in metres on the ground, of a raster that covers `bounds` in a coordinate system such as
 * `EPSG:4326`.
 */
export function groundCellSize({ width, height }: Raster, bounds: Bounds, crs: string): CellSize {
  checkBounds(bounds);
  const [west, south, east, north] = bounds;
  const unproject = toLonLat(crs);
  return measureGround(
    (column, row) =>
      unproject(west + ((east - west) * column) / width, north - ((north - south) * row) / height),
    { left: 0, top: 0, right: width - 1, bottom: height - 1 },
    [stepAcross(width), stepAcross(height)],
  );
}

/**
 * The model that `fitKriging` returns, to pass to `krige` and `krigingVariance`. Fields not listed here are internal
 * and may change.
 */
export interface KrigingModel {
  readonly variogram: Variogram;
}

function solved(model: KrigingModel): Solved {
  if ('weights' in model) return model as Solved;
  throw new RangeError('expected the model that fitKriging gives');
}

/**
 * Fits a kriging model to points. Every point contributes to every cell, so fitting takes time proportional to the cube
 * of the number of points.
 */
export function fitKriging(points: readonly Point[], options?: KrigingOptions): KrigingModel {
  return solveKriging(points, options);
}

/** Estimates the value at the centre of each cell of a lattice. */
export function krige(model: KrigingModel, lattice: Lattice): Raster {
  return kriging.krige(solved(model), lattice);
}

/**
 * Computes the expected squared error of each cell's estimate. The time per cell grows with the square of the number of
 * points.
 */
export function krigingVariance(model: KrigingModel, lattice: Lattice): Raster {
  return kriging.krigingVariance(solved(model), lattice);
}
