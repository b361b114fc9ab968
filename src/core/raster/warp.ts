import { AREA_SAMPLERS, type AreaSampler } from './area-samplers.js';
import { Mesh, type Strip, type Transform } from './mesh.js';
import { POINT_SAMPLERS } from './point-samplers.js';
import { checkSize, createRaster, type Raster } from './raster.js';
import { checkResampling, type Resampling } from './resampling.js';

/** Fills the blank cells of a strip. */
type Sampler = (source: Raster, strip: Strip, cells: Float64Array) => void;

const corners = new Float64Array(8);

/**
 * Makes a sampler of strips from one that takes the corners of a single cell. `join` combines the two sides of a cell
 * that straddles a discontinuity.
 */
function cellByCell(sampler: AreaSampler, join = (_far: number, near: number): number => near): Sampler {
  return (source, { start, end, x, y, stepX, stepY, downX, downY, twistX, twistY }, cells) => {
    for (let cell = start; cell < end; cell++) {
      for (let side = 0; side < 2; side++) {
        const along = cell - start + side - 0.5;
        const halfX = (downX + along * twistX) / 2;
        const halfY = (downY + along * twistY) / 2;
        corners[2 * side] = x + along * stepX - halfX;
        corners[2 * side + 1] = y + along * stepY - halfY;
        corners[6 - 2 * side] = x + along * stepX + halfX;
        corners[7 - 2 * side] = y + along * stepY + halfY;
      }
      const value = sampler(source, corners);
      if (!Number.isNaN(value)) cells[cell] = Number.isNaN(cells[cell]) ? value : join(cells[cell], value);
    }
  };
}

const SAMPLERS: Record<Resampling, Sampler> = {
  ...POINT_SAMPLERS,
  average: cellByCell(AREA_SAMPLERS.average),
  sum: cellByCell(AREA_SAMPLERS.sum, (far, near) => far + near),
  min: cellByCell(AREA_SAMPLERS.min, Math.min),
  max: cellByCell(AREA_SAMPLERS.max, Math.max),
  mode: cellByCell(AREA_SAMPLERS.mode),
};

/** Resamples the source into a blank raster. If `source` is only part of the whole, `left` and `top` give its corner. */
export function warpInto(
  result: Raster,
  source: Raster,
  mesh: Mesh,
  resampling: Resampling,
  { left, top } = { left: 0, top: 0 },
): Raster {
  const sampler = SAMPLERS[resampling];
  mesh.eachStrip(left, top, resampling in AREA_SAMPLERS, (strip) => sampler(source, strip, result.values));
  return result;
}

/** Resamples a raster to the given size. The result's cells must be no larger than the source's. */
export function warp(
  source: Raster,
  width: number,
  height: number,
  transform: Transform,
  resampling: Resampling,
): Raster {
  checkSize(width, height);
  checkResampling(resampling);
  return warpInto(createRaster(width, height), source, new Mesh(width, height, transform), resampling);
}
