import { type BinRange, Grid } from '../../core/pyramid/grid.js';
import { onPlane } from '../../core/pyramid/plane.js';
import type { TileAddress } from '../../core/pyramid/tile-id.js';
import { crop, type Raster } from '../../core/raster/raster.js';
import {
  geoKeysOfCode,
  GeoTiffWriter,
  TIFF_TILE_SIDE,
  type TiffPlan,
} from '../../formats/geotiff/geotiff-writer.js';
import type { Definition } from '../../model/layer/definition.js';
import { epsgKeysOf } from './epsg-keys.js';

const WEB_MERCATOR_KEYS = geoKeysOfCode(3857, false);

/** Returns the size, bounds and coordinate system of a bin range. `bins` is the size of a tile. */
export function placeOf(
  { projection, crs, raster }: Definition,
  bins: [number, number],
  z: number,
  binRange: BinRange,
): Omit<TiffPlan, 'bands'> {
  const bounds = onPlane(new Grid(projection, ...bins)).boundsOf(binRange, z);
  const width = binRange.right - binRange.left + 1;
  const height = binRange.bottom - binRange.top + 1;
  const geoKeys = raster?.geoKeys ?? (projection.type === 'linear' ? epsgKeysOf(crs) : WEB_MERCATOR_KEYS);
  return { width, height, bounds, geoKeys };
}

function* tiffTilesOf({ left, top, right, bottom }: BinRange): Generator<BinRange> {
  for (let row = top; row <= bottom; row += TIFF_TILE_SIDE)
    for (let column = left; column <= right; column += TIFF_TILE_SIDE)
      yield { left: column, top: row, right: column + TIFF_TILE_SIDE - 1, bottom: row + TIFF_TILE_SIDE - 1 };
}

/** Encodes one tile as a complete GeoTIFF. */
export async function encodeGeoTiff(
  definition: Definition,
  { z, x, y }: TileAddress,
  raster: Raster,
  band: string,
): Promise<Buffer> {
  const { width, height } = raster;
  const binRange = {
    left: x * width,
    top: y * height,
    right: (x + 1) * width - 1,
    bottom: (y + 1) * height - 1,
  };
  const writer = new GeoTiffWriter({ ...placeOf(definition, [width, height], z, binRange), bands: [band] });
  const parts: Buffer[] = [writer.start];
  for (const part of tiffTilesOf({ left: 0, top: 0, right: width - 1, bottom: height - 1 }))
    parts.push(...(await writer.tile([crop(raster, part)])));
  const { end, header } = writer.finish();
  const file = Buffer.concat([...parts, end]);
  header.copy(file);
  return file;
}
