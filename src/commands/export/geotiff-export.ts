import { open } from 'node:fs/promises';
import { LRUCache } from 'lru-cache';
import { findOutput } from '../../core/aggregate/aggregate.js';
import type { BinRange } from '../../core/pyramid/grid.js';
import type { TileId } from '../../core/pyramid/tile-id.js';
import { emptyRasterOver, hasData, hullOf, overlapOf, paste, type Raster } from '../../core/raster/raster.js';
import { GeoTiffWriter, TIFF_TILE_SIDE } from '../../formats/geotiff/geotiff-writer.js';
import { type ExportOptions, ExportArea } from '../../read/encode/export-area.js';
import { placeOf, tiffTilesOf } from '../../read/encode/tile-geotiff.js';
import { extentOn, tilesUnder, binRangeOfTile } from '../../read/query/bin-ranges.js';
import { chooseLevels, type LayerReader, type LayerView } from '../../read/query/layer-reader.js';
import { UsageError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { replaceFile } from './replace-file.js';

const MOST_TIFF_TILES = 2 ** 22;
/** Stored tiles are cached, since each lies under up to four of the file's tiles, in two rows. */
const CACHE_BYTES = 128 * 2 ** 20;

export interface GeoTiffExportOptions extends ExportOptions {
  /** The only output to export. By default, every output gets a band. */
  output?: string;
}

/** Chooses the bins to export: the requested area, or else a raster's own extent, or else the existing tiles. */
function binRangeToExport(
  { generation, shape }: LayerReader,
  area: ExportArea,
  z: number,
  tiles: TileId[],
): BinRange {
  const { layer, definition } = generation;
  const ranges =
    area.isWhole && !definition.raster?.size
      ? tiles.map((tile) => binRangeOfTile(shape.grid, tile))
      : area.ranges(z);
  const binRange = ranges.length > 0 ? overlapOf(hullOf(ranges), extentOn(definition, z)) : undefined;
  if (!binRange) throw new UsageError(`${layer} has nothing there to export${area.hint}`);
  const width = binRange.right - binRange.left + 1;
  const height = binRange.bottom - binRange.top + 1;
  if ((width / TIFF_TILE_SIDE) * (height / TIFF_TILE_SIDE) > MOST_TIFF_TILES)
    throw new UsageError(
      `that GeoTIFF would have ${width} by ${height} cells; take a coarser level or a smaller box`,
    );
  return binRange;
}

/** Stitches one level into a file, and returns its number of tiles with values. */
export async function exportGeoTiff(
  reader: LayerReader,
  path: string,
  options: GeoTiffExportOptions,
  logger: Logger,
): Promise<number> {
  const { generation, shape } = reader;
  const { layer, definition } = generation;
  if (definition.zones) throw new UsageError(`${layer} has zones, and no grid; export it as geojson`);
  if (options.groupBy !== undefined)
    throw new UsageError(
      'a GeoTIFF holds one number for each bin and output, so it cannot be split by a dimension; pick one value with --where',
    );
  if ((options.levels?.length ?? 1) > 1) throw new UsageError('a GeoTIFF holds one level; name that one');
  const [z] = chooseLevels(generation, options.levels).slice(-1);
  const outputs =
    options.output === undefined ? shape.aggregate.outputs : [findOutput(shape.aggregate, options.output)];
  const view = reader.at(options.time);
  const area = await ExportArea.of(definition, options, logger);
  const existing = new Set((await view.weights(await view.blocks(z, { within: area.ranges(z) }))).keys());
  const binRange = binRangeToExport(reader, area, z, [...existing]);
  const place = placeOf(definition, definition.bins, z, binRange);
  if (!place.geoKeys && definition.crs)
    logger.warn(
      `${path} names no coordinate system, since ${layer}'s has no EPSG code of a horizontal system`,
    );
  const writer = new GeoTiffWriter({ ...place, bands: outputs.map(({ name }) => name) });
  const cache = new LRUCache<TileId, Raster[], LayerView>({
    maxSize: CACHE_BYTES,
    sizeCalculation: (rasters) => 1 + 8 * shape.grid.cells * rasters.length,
    fetchMethod: async (tile) =>
      (await view.tiles([tile], { evenUnreached: true })).flatMap((read) =>
        outputs.map((output) => read.raster(output)),
      ),
  });

  async function bandsIn(part: BinRange): Promise<Raster[] | undefined> {
    const placed = tilesUnder(shape.grid, z, overlapOf(part, binRange) ?? part).filter(
      ({ tile }) => view.fillsGaps || existing.has(tile),
    );
    if (placed.length === 0) return undefined;
    const bands = outputs.map(() => emptyRasterOver(part));
    for (const { tile, left, top } of placed)
      (await cache.fetch(tile, { context: view }))?.forEach((raster, band) =>
        paste(raster, bands[band], left, top),
      );
    const kept = area.apply(z, part, bands);
    return kept.some(hasData) ? kept : undefined;
  }

  return replaceFile(path, async (temporary) => {
    const file = await open(temporary, 'w');
    let count = 0;
    try {
      await file.writeFile(writer.start);
      for (const part of tiffTilesOf(binRange)) {
        options.signal?.throwIfAborted();
        const bands = await bandsIn(part);
        for (const bytes of await writer.tile(bands)) await file.writeFile(bytes);
        if (!bands) continue;
        count++;
        options.onProgress?.({ done: count, fraction: (part.top - binRange.top) / place.height });
      }
      const { end, header } = writer.finish();
      await file.writeFile(end);
      await file.write(header, 0, header.length, 0);
    } finally {
      await file.close();
    }
    await view.checkStillStored();
    return count;
  });
}
