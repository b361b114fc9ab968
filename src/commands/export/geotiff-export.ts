import { LRUCache } from 'lru-cache';
import { findOutput, type Output } from '../../core/aggregate/aggregate.js';
import type { BinRange, Bounds } from '../../core/pyramid/grid.js';
import type { TileId } from '../../core/pyramid/tile-id.js';
import { coalesce } from '../../core/raster/local.js';
import {
  emptyRasterOver,
  hasData,
  hullOf,
  overlapOf,
  paste,
  type Raster,
  shifted,
} from '../../core/raster/raster.js';
import type { Resampling } from '../../core/raster/resampling.js';
import { type CellType, isWhole } from '../../formats/geotiff/cell-types.js';
import { GeoTiffWriter, TIFF_TILE_SIDE } from '../../formats/geotiff/geotiff-writer.js';
import type { Generation } from '../../model/catalog/generation.js';
import { type ExportOptions, ExportArea } from '../../read/encode/export-area.js';
import { placeOf } from '../../read/encode/tile-geotiff.js';
import { extentOn, tilesUnder, binRangeOfTile } from '../../read/query/bin-ranges.js';
import { chooseLevels, type LayerReader, type LayerView } from '../../read/query/layer-reader.js';
import { goesRound } from '../../read/query/longitudes.js';
import { UsageError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { replaceFile } from './replace-file.js';
import { writeOptimised, writePlain } from './tiff-files.js';

const MOST_TIFF_TILES = 2 ** 22;
/** Stored tiles are cached, since each lies under up to four of the file's tiles, in two rows. */
const CACHE_BYTES = 128 * 2 ** 20;

export interface GeoTiffExportOptions extends ExportOptions {
  /** The only output to export. By default, every output gets a band. */
  output?: string;
  /** The type of the cells. The default is `float64`. A value that does not fit is an error. */
  cellType?: CellType;
  /** Whether to write a cloud-optimised file, with overviews. */
  cog?: boolean;
}

/** Gives the number of bins round the world, if the box crosses the antimeridian of a layer that goes all round. */
function binsAround({ definition }: Generation, z: number, bbox: Bounds | undefined): number | undefined {
  return bbox && bbox[0] > bbox[2] && goesRound(definition) ? extentOn(definition, z).right + 1 : undefined;
}

/** Means suit an overview, unless the values are classes, or were imported by a method that keeps them as they are. */
function overviewResampling({ definition }: Generation, outputs: readonly Output[]): Resampling {
  const { resampling = 'average' } = definition.raster ?? {};
  if (outputs.some(({ labels }) => labels)) return 'nearest';
  return resampling === 'sum' ? 'average' : resampling;
}

/** Chooses the bins to export: the requested area, or else a raster's own extent, or else the existing tiles. */
function binRangeToExport(
  { generation, shape }: LayerReader,
  area: ExportArea,
  z: number,
  tiles: TileId[],
): BinRange {
  const { bbox } = area;
  const { layer, definition } = generation;
  const ranges =
    area.isWhole && !definition.raster?.size
      ? tiles.map((tile) => binRangeOfTile(shape.grid, tile))
      : area.ranges(z);
  const around = binsAround(generation, z, bbox) ?? 0;
  const first = bbox && around ? shape.grid.columnOf(bbox[0], z) : 0;
  // What lies east of the antimeridian follows on past the edge of the world.
  const placed = ranges
    .flatMap((range) => overlapOf(range, extentOn(definition, z)) ?? [])
    .map((range) => (range.left < first ? shifted(range, around, 0) : range));
  const binRange = placed.length > 0 ? hullOf(placed) : undefined;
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
  const around = binsAround(generation, z, area.bbox);
  const place = placeOf(definition, definition.bins, z, binRange);
  if (!place.geoKeys && definition.crs)
    logger.warn(
      `${path} names no coordinate system, since ${layer}'s has no EPSG code of a horizontal system`,
    );
  const { cellType = 'float64', cog = false } = options;
  const writer = new GeoTiffWriter({
    ...place,
    bands: outputs.map(({ name }) => name),
    cellType,
    isOptimised: cog,
  });
  const cache = new LRUCache<TileId, Raster[], LayerView>({
    maxSize: CACHE_BYTES,
    sizeCalculation: (rasters) => 1 + 8 * shape.grid.cells * rasters.length,
    fetchMethod: async (tile) =>
      (await view.tiles([tile], { evenUnreached: true })).flatMap((read) =>
        outputs.map((output) => read.raster(output)),
      ),
  });

  async function bandsIn(part: BinRange): Promise<Raster[] | undefined> {
    const within = overlapOf(part, extentOn(definition, z));
    if (!within) return undefined;
    const placed = tilesUnder(shape.grid, z, within).filter(
      ({ tile }) => view.fillsGaps || existing.has(tile),
    );
    if (placed.length === 0) return undefined;
    const bands = outputs.map(() => emptyRasterOver(part));
    for (const { tile, left, top } of placed)
      (await cache.fetch(tile, { context: view }))?.forEach((raster, band) =>
        paste(raster, bands[band], left + within.left - part.left, top),
      );
    const kept = area.apply(z, part, bands);
    return kept.some(hasData) ? kept : undefined;
  }

  let count = 0;
  let visited = 0;
  const total = Math.ceil(place.width / TIFF_TILE_SIDE) * Math.ceil(place.height / TIFF_TILE_SIDE);
  async function bandsAt(column: number, row: number): Promise<Raster[] | undefined> {
    options.signal?.throwIfAborted();
    const left = binRange.left + column * TIFF_TILE_SIDE;
    const top = binRange.top + row * TIFF_TILE_SIDE;
    const part = { left, top, right: left + TIFF_TILE_SIDE - 1, bottom: top + TIFF_TILE_SIDE - 1 };
    const west = await bandsIn(part);
    const east = around === undefined ? undefined : await bandsIn(shifted(part, -around, 0));
    const bands = west && east ? west.map((band, at) => coalesce(band, east[at])) : (west ?? east);
    visited++;
    if (!bands) return undefined;
    count++;
    options.onProgress?.({ done: count, fraction: visited / total });
    return bands;
  }

  const overviews = { resampling: overviewResampling(generation, outputs), rounds: isWhole(cellType) };
  async function write(temporary: string): Promise<number> {
    await (cog
      ? writeOptimised(temporary, writer, bandsAt, overviews)
      : writePlain(temporary, writer, bandsAt));
    await view.checkStillStored();
    return count;
  }
  return replaceFile(path, write, options.signal);
}
