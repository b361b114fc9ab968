// Slope, aspect and hillshade, by Horn's method.
import type { Raster } from '../raster/raster.js';
import { RADIANS } from '../surface/space.js';
import { type CellSize, groundOf } from './ground.js';
import { illuminate, risesOf } from './rises.js';

export interface SlopeOptions {
  /** The factor that converts heights to the unit of the cell size. The default is 1. */
  zFactor?: number;
}

export interface HillshadeOptions extends SlopeOptions {
  /** The direction that the light comes from, in degrees clockwise from the top. The default is 315. */
  azimuth?: number;
  /** The light's angle above the horizon, in degrees. The default is 45. */
  altitude?: number;
}

/** Turns the rises of a row's cells, to the right and to the bottom, into their results. */
type Shader = (rights: Float64Array, downs: Float64Array, into: Float64Array) => void;

function shade(raster: Raster, cellSize: CellSize, zFactor: number, shader: Shader): Raster {
  if (!(zFactor > 0 && zFactor < Infinity))
    throw new RangeError(`the z factor is ${zFactor}; expected over 0`);
  const { width, height } = raster;
  const values = new Float64Array(width * height);
  let start = 0;
  for (const { rights, downs } of risesOf(raster, groundOf(cellSize), zFactor))
    shader(rights, downs, values.subarray(start, (start += width)));
  return { width, height, values };
}

/** Computes each cell's slope in degrees. */
export function slope(heights: Raster, cellSize: CellSize, { zFactor = 1 }: SlopeOptions = {}): Raster {
  return shade(heights, cellSize, zFactor, (rights, downs, into) => {
    for (let at = 0; at < into.length; at++)
      into[at] = Math.atan(Math.sqrt(rights[at] * rights[at] + downs[at] * downs[at])) / RADIANS;
  });
}

/** Computes the downhill direction, in degrees clockwise from the top. Flat cells are no-data. */
export function aspect(heights: Raster, cellSize: CellSize): Raster {
  return shade(heights, cellSize, 1, (rights, downs, into) => {
    for (let at = 0; at < into.length; at++) {
      const isFlat = rights[at] === 0 && downs[at] === 0;
      into[at] = isFlat ? NaN : (Math.atan2(-rights[at], downs[at]) / RADIANS + 360) % 360;
    }
  });
}

/** Computes brightness, from 1 in the shade to 255 where the ground faces the light. Nothing casts a shadow. */
export function hillshade(heights: Raster, cellSize: CellSize, options: HillshadeOptions = {}): Raster {
  const { azimuth = 315, altitude = 45, zFactor = 1 } = options;
  if (!(altitude >= 0 && altitude <= 90 && Number.isFinite(azimuth)))
    throw new RangeError('expected an azimuth in degrees, and an altitude from 0 to 90');
  const level = Math.cos(altitude * RADIANS);
  const light = [
    level * Math.sin(azimuth * RADIANS),
    level * Math.cos(azimuth * RADIANS),
    Math.sin(altitude * RADIANS),
  ];
  return shade(heights, cellSize, zFactor, (rights, downs, into) => {
    illuminate({ rights, downs }, light);
    into.set(rights);
  });
}
