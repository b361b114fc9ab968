// Exports a layer as a file or a folder, choosing the writer for each format.
import type { ApertureExportOptions } from '../../commands/export/aperture-export.js';
import type { GeoTiffExportOptions } from '../../commands/export/geotiff-export.js';
import { warnOfOverflows } from '../../commands/export/overflow-warnings.js';
import { writePmtiles } from '../../commands/export/pmtiles-writer.js';
import { replaceFile, replaceFolder } from '../../commands/export/replace-file.js';
import { isTileFolder, writeTileFolder } from '../../commands/export/tile-folder.js';
import type { TileSet, TileSetOptions } from '../../commands/export/tile-set.js';
import type { ServedLayer } from '../../model/catalog/catalog.js';
import type { Services } from '../../model/ports/services.js';
import { openLayer } from '../../read/derive/open-layer.js';
import { filtered } from '../../read/query/dimension-filter.js';
import type { LayerReader } from '../../read/query/layer-reader.js';
import { quote, UsageError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';

const FILE_FORMATS = ['aperture', 'geotiff', 'png', 'mbtiles', 'pmtiles'] as const;

export type FileFormat = (typeof FILE_FORMATS)[number];
export type FileExportOptions = TileSetOptions & ApertureExportOptions & GeoTiffExportOptions;

/** Exports a layer to `path`, and returns the number of tiles written. */
export async function exportFiles(
  { store, logger }: Services,
  { generation, description }: ServedLayer,
  format: FileFormat,
  path: string,
  options: FileExportOptions,
): Promise<number> {
  if (!FILE_FORMATS.includes(format))
    throw new UsageError(`the format is ${quote(format)}; expected ${FILE_FORMATS.join(', ')}`);
  const reader = filtered(await openLayer(store, generation), options.where);
  const count = await writeFiles(reader, description, format, path, options, logger);
  warnOfOverflows(reader, options.groupBy, logger);
  return count;
}

async function writeFiles(
  reader: LayerReader,
  description: string,
  format: FileFormat,
  path: string,
  options: FileExportOptions,
  logger: Logger,
): Promise<number> {
  if (format === 'aperture')
    return (await import('../../commands/export/aperture-export.js')).exportAperture(
      reader,
      description,
      path,
      options,
      logger,
    );
  if (format === 'geotiff')
    return (await import('../../commands/export/geotiff-export.js')).exportGeoTiff(
      reader,
      path,
      options,
      logger,
    );
  const { tileSetOf } = await import('../../commands/export/tile-set.js');
  const { writeMbtiles } = await import('../../adapters/sqlite/mbtiles.js');
  const set = await tileSetOf(reader, description, options, logger);
  let count = 0;
  async function* counting(): TileSet['tiles'] {
    for await (const tile of set.tiles) {
      count++;
      yield tile;
    }
  }
  const write = { png: writeTileFolder, mbtiles: writeMbtiles, pmtiles: writePmtiles }[format];
  const fill = (temporary: string): Promise<void> => write(temporary, { ...set, tiles: counting() });
  await (format === 'png'
    ? replaceFolder(path, isTileFolder, fill, options.signal)
    : replaceFile(path, fill, options.signal));
  return count;
}
