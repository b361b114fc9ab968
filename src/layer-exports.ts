// The formats of exports that are files or folders, and what writes each.
import type { ServedLayer } from './catalog/catalog.js';
import { type ApertureExportOptions, exportAperture } from './export/aperture-export.js';
import { replaceFile, replaceFolder } from './export/drafts.js';
import { exportGeoTiff } from './export/geotiff-export.js';
import { writePmtiles } from './export/pmtiles-writer.js';
import {
  TILE_JSON,
  type TileSet,
  tileSetOf,
  type TileSetOptions,
  writeTileFolder,
} from './export/tile-set.js';
import type { Services } from './pipeline/services.js';
import { openLayer } from './query/open-layer.js';
import { writeMbtiles } from './sqlite/mbtiles.js';

export type FileFormat = 'aperture' | 'geotiff' | 'png' | 'mbtiles' | 'pmtiles';
export type FileExportOptions = TileSetOptions & ApertureExportOptions;

/** Returns the number of tiles that it wrote. */
export async function exportFiles(
  { store, logger }: Services,
  { generation, description }: ServedLayer,
  format: FileFormat,
  path: string,
  options: FileExportOptions,
): Promise<number> {
  const reader = await openLayer(store, generation);
  if (format === 'aperture') return exportAperture(reader, description, path, options);
  if (format === 'geotiff') return exportGeoTiff(reader, path, options, logger);
  const set = await tileSetOf(reader, description, options, logger);
  let count = 0;
  async function* counted(): TileSet['tiles'] {
    for await (const tile of set.tiles) {
      count++;
      yield tile;
    }
  }
  const write = { png: writeTileFolder, mbtiles: writeMbtiles, pmtiles: writePmtiles }[format];
  const fill = (draft: string): Promise<void> => write(draft, { ...set, tiles: counted() });
  const isOwn = (names: string[]): boolean =>
    names.at(-1) === TILE_JSON && names.slice(0, -1).every((name) => /^\d+$/.test(name));
  await (format === 'png' ? replaceFolder(path, isOwn, fill) : replaceFile(path, fill));
  return count;
}
