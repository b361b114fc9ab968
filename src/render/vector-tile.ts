import { fromGeojsonVt } from '@maplibre/vt-pbf';
import type { Raster } from '../raster/raster.js';
import { type BinTriple, triplesOf } from '../tile/raster.js';

const EXTENT = 4096;
const POLYGON = 3 as const;

/** A Mapbox Vector Tile with a square for each non-empty bin, with its `value` and any `label`. */
export function encodeVectorTile(
  raster: Raster,
  layer: string,
  labelOf: (bin: BinTriple) => string | undefined,
): Buffer {
  const across = (column: number): number => Math.round((column * EXTENT) / raster.width);
  const down = (row: number): number => Math.round((row * EXTENT) / raster.height);
  const features = triplesOf(raster).map(([column, row, value]) => {
    const [left, top, right, bottom] = [across(column), down(row), across(column + 1), down(row + 1)];
    // Clockwise on screen, which makes it an outer ring.
    const ring: [number, number][] = [
      [left, top],
      [right, top],
      [right, bottom],
      [left, bottom],
      [left, top],
    ];
    const label = labelOf([column, row, value]);
    return { type: POLYGON, geometry: [ring], tags: label === undefined ? { value } : { value, label } };
  });
  if (features.length === 0) return Buffer.alloc(0);
  return Buffer.from(fromGeojsonVt({ [layer]: { features } }, { version: 2, extent: EXTENT }));
}
