import { type BinRange, Grid } from '../../core/pyramid/grid.js';
import { levelOf, type TileId } from '../../core/pyramid/tile-id.js';
import { add, coalesce } from '../../core/raster/local.js';
import { type Raster, shifted } from '../../core/raster/raster.js';
import { Mesh } from '../../core/raster/warp.js';
import { DURATION_EXPECTED, parseDuration } from '../../core/time/duration.js';
import { type SliceId, sliceId } from '../../core/time/slice-id.js';
import { EARLIEST, LATEST, Slicing } from '../../core/time/slicing.js';
import type { TimeSettings } from '../../core/time/time-settings.js';
import { converterOf } from '../../formats/fields/convert.js';
import { GeoTiffFile } from '../../formats/geotiff/geotiff-file.js';
import { deepestLevel } from '../../model/layer/definition.js';
import type { Services } from '../../model/ports/services.js';
import type { ExportArea } from '../../read/encode/export-area.js';
import { binRangeOfTile } from '../../read/query/bin-ranges.js';
import { range } from '../../support/arrays.js';
import { quote, UsageError } from '../../support/errors.js';
import type { ImportOptions } from './import-options.js';
import { fromChildren, withAncestors } from './pyramid-filler.js';
import {
  definitionOf,
  laterWins,
  type Patch,
  type RasterDefinition,
  runImport,
  targetOf,
} from './raster-import.js';
import { Reprojection } from './reprojection.js';
import { binsFor, MERCATOR, nativeLayout, type RasterHeader, wantedTiles } from './target-grid.js';

type Source = RasterHeader & { slice?: SliceId };
/** Yields the tiles of one file, each with the share of the file that has been read. */
type FileTiler = (file: GeoTiffFile, index: number, area: ExportArea) => AsyncIterable<Omit<Patch, 'slice'>>;

function timeOf(options: ImportOptions, before: TimeSettings | undefined): TimeSettings | undefined {
  const { timeTag: field = before?.field, slice = before?.slice ?? '1d' } = options;
  if (field === undefined && (options.slice ?? options.timeFormat) !== undefined)
    throw new UsageError('--slice and --time-format need --time-tag');
  if (!parseDuration(slice))
    throw new UsageError(`--slice is ${quote(slice)}; expected ${DURATION_EXPECTED}`);
  // There are no roll-ups, since an interval shows the latest value and not a merge.
  return field === undefined ? undefined : { field, slice, future: '1d', tiers: 1 };
}

function sliceOf({ path, tags }: GeoTiffFile, time: TimeSettings, format: string | undefined): SliceId {
  const { field = '' } = time;
  const written = Object.hasOwn(tags, field) ? tags[field] : undefined;
  if (written === undefined)
    throw new UsageError(
      `${path}: it has no tag ${quote(field)}; it has ${Object.keys(tags).map(quote).join(', ') || 'none'}`,
    );
  // TIFF's own tag has colons in its date too.
  const text = format === undefined ? written.replace(/^(\d{4}):(\d\d):/, '$1-$2-') : written;
  const instant = converterOf(field, { type: 'date', format })(text, undefined);
  if (typeof instant === 'number' && instant >= EARLIEST && instant <= LATEST)
    return sliceId(new Slicing(time).indexOf(instant));
  throw new UsageError(
    `${path}: its ${field} is ${quote(written)}; expected a date that is clear, or --time-format with a pattern`,
  );
}

/** Opens each file once before anything is written, so that a bad file fails early. */
async function readHeaders(
  { logger }: Services,
  paths: string[],
  time: TimeSettings | undefined,
  options: ImportOptions,
): Promise<Source[]> {
  const sources: Source[] = [];
  for (const path of paths) {
    const file = await GeoTiffFile.open(path, { crs: options.crs, noData: options.nodata });
    await file.close();
    const { width, height, bands, place, caveats } = file;
    for (const caveat of caveats) logger.warn(`${path}: ${caveat}`);
    const first = sources.at(0);
    if (first && first.bands !== bands)
      throw new UsageError(`${path}: it has ${bands} bands, and ${first.path} has ${first.bands}`);
    sources.push({
      path,
      width,
      height,
      bands,
      place,
      slice: time && sliceOf(file, time, options.timeFormat),
    });
  }
  return sources;
}

function nativeTiler(grid: Grid, z: number, binRanges: BinRange[]): FileTiler {
  return async function* (file, index, area) {
    const { left, top } = binRanges[index];
    const tiles = wantedTiles(grid, z, [binRanges[index]], area);
    for (const [done, tile] of tiles.entries()) {
      const bands = await file.read(shifted(binRangeOfTile(grid, tile), -left, -top));
      yield { tile, bands, fraction: done / tiles.length };
    }
  };
}

/**
 * Makes a tiler that warps on a level whose bins are no larger than the file's cells, and halves from there. Every cell
 * thus counts, and no read is large.
 */
function warpingTiler(definition: RasterDefinition, grid: Grid): FileTiler {
  const { resampling } = definition.raster;
  const deepest = deepestLevel(definition);
  return async function* (file, _, area) {
    const reprojection = new Reprojection(file, grid, definition.crs);
    const z = Math.max(deepest, reprojection.naturalLevel());
    const tiles = wantedTiles(grid, deepest, reprojection.ranges(deepest), area);
    const reached =
      z > deepest ? withAncestors(wantedTiles(grid, z, reprojection.ranges(z)), deepest) : undefined;
    for (const turn of reprojection.turns()) {
      const bandsOf = async (tile: TileId): Promise<Raster[] | undefined> => {
        if (reached?.has(tile) === false) return undefined;
        if (levelOf(tile) < z) return fromChildren(tile, resampling, bandsOf);
        const mesh = new Mesh(
          grid.width,
          grid.height,
          reprojection.transform(z, binRangeOfTile(grid, tile), turn),
        );
        const binRange = mesh.binRange(file.width, file.height);
        return binRange && (await file.read(binRange)).map((band) => mesh.sample(band, resampling, binRange));
      };
      for (const [done, tile] of tiles.entries()) {
        const bands = await bandsOf(tile);
        if (bands) yield { tile, bands, fraction: done / tiles.length };
      }
    }
  };
}

/** Mosaics GeoTIFFs into a layer, the later over the earlier. Returns the layer's name. */
export async function importGeoTiffs(
  services: Services,
  paths: string[],
  name: string,
  options: ImportOptions,
): Promise<string> {
  const { before, grid: given } = await targetOf(services, name, options);
  const time = timeOf(options, before?.definition.time);
  const sources = await readHeaders(services, paths, time, options);
  const [{ bands }] = sources;
  const isNative =
    options.like === undefined && (options.layout ?? (given?.size ? 'native' : 'zoomed')) === 'native';
  if (isNative && options.levels)
    throw new UsageError('--levels is for the zoomed layout; a native one has as many as its size needs');
  const native = isNative ? nativeLayout(sources, given?.size && given) : undefined;
  const zoomed = (options.layout && given?.size ? undefined : given) ?? {
    ...MERCATOR,
    bins: binsFor(bands),
    levels: [],
  };
  const naturalLevels = (): number[] =>
    range(
      1 +
        Math.max(
          ...sources.map((source) =>
            new Reprojection(source, new Grid(zoomed.projection, ...zoomed.bins), zoomed.crs).naturalLevel(),
          ),
        ),
    );
  const layerGrid = native?.grid ?? {
    ...zoomed,
    levels: [...(options.levels ?? (zoomed.levels.length > 0 ? zoomed.levels : naturalLevels()))],
  };
  if (layerGrid.bins[0] * layerGrid.bins[1] > binsFor(bands)[0] ** 2 && bands > 1)
    throw new UsageError(`${bands} bands do not fit that layer's tiles`);

  const resampling = options.resampling ?? before?.definition.raster?.resampling ?? 'nearest';
  const names = bands === 1 ? ['value'] : range(bands).map((band) => `b${band + 1}`);
  const definition = definitionOf(name, layerGrid, names, { time, raster: { resampling } });
  const grid = new Grid(definition.projection, ...definition.bins);
  const tilesOf = native
    ? nativeTiler(grid, deepestLevel(definition), native.binRanges)
    : warpingTiler(definition, grid);

  async function* patches(area: ExportArea): AsyncGenerator<Patch> {
    for (const [index, { path, slice }] of sources.entries()) {
      const file = await GeoTiffFile.open(path, { crs: options.crs, noData: options.nodata });
      try {
        for await (const patch of tilesOf(file, index, area))
          yield { ...patch, slice, fraction: (index + patch.fraction) / sources.length };
      } finally {
        await file.close();
      }
    }
  }
  // A bin on the seam of two files has a share of the sum from each.
  const adding = (there: Raster, added: Raster): Raster =>
    coalesce(add(there, added), laterWins(there, added));
  const merge = resampling === 'sum' && !native ? adding : laterWins;
  if (before && merge === adding)
    services.logger.warn(`these sums are added to those that ${name} has; --replace starts afresh`);
  return runImport(
    services,
    name,
    before,
    { definition, patches, merge, shift: given?.size && native?.shift },
    options,
  );
}
