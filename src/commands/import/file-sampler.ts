// Gives the cells of one GeoTIFF as tiles of a layer's deepest level.
import type { BinRange, Grid } from '../../core/pyramid/grid.js';
import { levelOf, type TileId } from '../../core/pyramid/tile-id.js';
import { Mesh } from '../../core/raster/mesh.js';
import { type Raster, shifted } from '../../core/raster/raster.js';
import { RasterBuffer } from '../../core/raster/raster-buffer.js';
import { warpInto } from '../../core/raster/warp.js';
import type { GeoTiffFile } from '../../formats/geotiff/geotiff-file.js';
import { deepestLevel } from '../../model/layer/definition.js';
import { binRangeOfTile } from '../../read/query/bin-ranges.js';
import type { RasterDefinition } from './raster-definition.js';
import { fromChildren, withAncestors } from './raster-tiles.js';
import { Reprojection } from './reprojection.js';
import { wantedTiles } from './target-grid.js';

/**
 * Gives the bands of a tile, once for each time that the file covers it, since a file in degrees may go round twice.
 * They are valid until the next call.
 */
export type FileSampler = (tile: TileId) => Promise<Raster[][]>;

/** `binRange` is where the file's cells lie in the grid. */
export function nativeSampler(file: GeoTiffFile, grid: Grid, { left, top }: BinRange): FileSampler {
  return async (tile) => [await file.read(shifted(binRangeOfTile(grid, tile), -left, -top))];
}

/**
 * Makes a sampler that warps on a level whose bins are no larger than the file's cells, and halves from there. Every
 * cell thus counts, and no read is large.
 */
export function warpingSampler(file: GeoTiffFile, grid: Grid, definition: RasterDefinition): FileSampler {
  const { resampling } = definition.raster;
  const deepest = deepestLevel(definition);
  const reprojection = new Reprojection(file, grid, definition.crs);
  const z = Math.max(deepest, reprojection.naturalLevel());
  const reached =
    z > deepest ? withAncestors(wantedTiles(grid, z, reprojection.ranges(z)), deepest) : undefined;
  const turns = reprojection.turns().map((turn) => ({ turn, buffer: new RasterBuffer() }));
  async function bandsOf(tile: TileId, turn: number, buffer: RasterBuffer): Promise<Raster[] | undefined> {
    if (reached?.has(tile) === false) return undefined;
    if (levelOf(tile) < z) return fromChildren(tile, resampling, (child) => bandsOf(child, turn, buffer));
    const mesh = new Mesh(
      grid.width,
      grid.height,
      reprojection.transform(z, binRangeOfTile(grid, tile), turn),
    );
    const binRange = mesh.binRange(file.width, file.height);
    if (!binRange) return undefined;
    const warped = buffer.blank(file.bands, grid.width, grid.height);
    return (await file.read(binRange)).map((band, at) =>
      warpInto(warped[at], band, mesh, resampling, binRange),
    );
  }
  return async (tile) => {
    const covers: Raster[][] = [];
    for (const { turn, buffer } of turns) {
      const bands = await bandsOf(tile, turn, buffer);
      if (bands) covers.push(bands);
    }
    return covers;
  };
}
