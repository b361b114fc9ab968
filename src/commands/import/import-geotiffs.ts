import { type BinRange, Grid } from '../../core/pyramid/grid.js';
import { DURATION_EXPECTED, parseDuration } from '../../core/time/duration.js';
import { type SliceId, sliceId } from '../../core/time/slice-id.js';
import { EARLIEST, LATEST, Slicing } from '../../core/time/slicing.js';
import type { TimeSettings } from '../../core/time/time-settings.js';
import { converterOf } from '../../formats/fields/convert.js';
import { GeoTiffFile, type GeoTiffOptions } from '../../formats/geotiff/geotiff-file.js';
import { deepestLevel } from '../../model/layer/definition.js';
import type { Services } from '../../model/ports/services.js';
import { groupBy, range, sum } from '../../support/arrays.js';
import { quote, UsageError } from '../../support/errors.js';
import type { ImportOptions } from './import-options.js';
import { coarseReach, framed, type Mosaic, piecesOnOneGrid, type TiffSource } from './mosaics.js';
import { definitionOf, type RasterDefinition } from './raster-definition.js';
import { type Filling, runImport, targetOf } from './raster-import.js';
import { Reprojection } from './reprojection.js';
import { runsOver } from './subtrees.js';
import { binsFor, MERCATOR, nativeLayout, wantedTiles } from './target-grid.js';

function timeOf(options: ImportOptions, before: TimeSettings | undefined): TimeSettings | undefined {
  const { timeTag: field = before?.field, slice = before?.slice ?? '1d' } = options;
  if (field === undefined && (options.slice ?? options.timeFormat) !== undefined)
    throw new UsageError('--slice and --time-format need --time-tag');
  if (!parseDuration(slice))
    throw new UsageError(`--slice is ${quote(slice)}; expected ${DURATION_EXPECTED}`);
  // There are no roll-ups, since an interval shows the latest value and not a merge.
  return field === undefined ? undefined : { field, slice, future: '1d', tiers: 1 };
}

function sliceOf({ name, tags }: GeoTiffFile, time: TimeSettings, format: string | undefined): SliceId {
  const { field = '' } = time;
  const written = Object.hasOwn(tags, field) ? tags[field] : undefined;
  if (written === undefined)
    throw new UsageError(
      `${name}: it has no tag ${quote(field)}; it has ${Object.keys(tags).map(quote).join(', ') || 'none'}`,
    );
  // TIFF's own tag has colons in its date too.
  const text = format === undefined ? written.replace(/^(\d{4}):(\d\d):/, '$1-$2-') : written;
  const instant = converterOf(field, { type: 'date', format })(text, undefined);
  if (typeof instant === 'number' && instant >= EARLIEST && instant <= LATEST)
    return sliceId(new Slicing(time).indexOf(instant));
  throw new UsageError(
    `${name}: its ${field} is ${quote(written)}; expected a date that is clear, or --time-format with a pattern`,
  );
}

function readingOptionsOf({ crs, nodata, maskAndScale }: ImportOptions): GeoTiffOptions {
  return { crs, noData: nodata, maskAndScale };
}

/** Opens each file once before anything is written, so that a bad file fails early. */
async function readHeaders(
  { logger }: Services,
  paths: string[],
  time: TimeSettings | undefined,
  options: ImportOptions,
): Promise<TiffSource[]> {
  const sources: TiffSource[] = [];
  for (const path of paths) {
    const file = await GeoTiffFile.open(path, readingOptionsOf(options));
    await file.close();
    const { name, isTiled, width, height, bands, place, caveats } = file;
    for (const caveat of caveats) logger.warn(`${name}: ${caveat}`);
    const first = sources.at(0);
    if (first && first.bands !== bands)
      throw new UsageError(`${name}: it has ${bands} bands, and ${first.name} has ${first.bands}`);
    sources.push({
      path,
      name,
      isTiled,
      width,
      height,
      bands,
      place,
      slice: time && sliceOf(file, time, options.timeFormat),
    });
  }
  return sources;
}

/** `binRanges` says where each file lies among the layer's own bins. */
function nativeMosaics(sources: TiffSource[], binRanges: BinRange[], level: number): Mosaic[] {
  const all = sources.map((source, index) => ({ source, cells: binRanges[index] }));
  return [...groupBy(all, ({ source }) => source.slice)].map(([slice, pieces]) => ({
    slice,
    pieces,
    level,
    reach: pieces.map(({ cells }) => cells),
  }));
}

function warpedMosaics(sources: TiffSource[], grid: Grid, definition: RasterDefinition): Mosaic[] {
  return piecesOnOneGrid(sources).map((pieces) => {
    const reprojections = pieces.map(({ source }) => new Reprojection(source, grid, definition.crs));
    const level = reprojections.reduce(
      (finest, own) => Math.max(finest, own.naturalLevel()),
      deepestLevel(definition),
    );
    const reach = reprojections.flatMap((own) => coarseReach(own.ranges(level), grid, level));
    return { ...framed(pieces), slice: pieces[0].source.slice, level, reach };
  });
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
  const z = deepestLevel(definition);
  const merge = resampling === 'sum' && !native ? 'adding' : 'laterWins';

  const mosaics = native
    ? nativeMosaics(sources, native.binRanges, z)
    : warpedMosaics(sources, grid, definition);

  async function fill({ area, filler, crew, onTiles }: Filling): Promise<void> {
    const files = sources.map((source, index) => {
      const ranges = native
        ? [native.binRanges[index]]
        : new Reprojection(source, grid, definition.crs).ranges(z);
      return { source, tiles: wantedTiles(grid, z, ranges, area) };
    });
    const depth = Math.min(filler.levelsPerTask, z - definition.levels[0]);
    const slices = [...groupBy(files, ({ source }) => source.slice)].map(([slice, some]) => ({
      slice,
      runs: runsOver(some, z, depth),
    }));
    const total = sum(slices.flatMap(({ runs }) => runs.flat().map(({ leaves }) => leaves.length)));
    let done = 0;
    for (const { slice, runs } of slices)
      await crew.share(runs, async (worker, subtree) => {
        const sampled = await worker.sample(slice, subtree);
        await filler.addSampled(sampled, slice);
        onTiles(sampled.reached, (done += subtree.leaves.length) / total);
      });
  }
  const polar =
    merge === 'adding' &&
    sources.find((source) => new Reprojection(source, grid, definition.crs).passesMapEdge());
  if (polar)
    services.logger.warn(
      `${polar.name}: the map ends at 85.05 degrees, so the sums leave out its cells nearer to a pole`,
    );
  if (before && merge === 'adding')
    services.logger.warn(`these sums are added to those that ${name} has; --replace starts afresh`);
  return runImport(
    services,
    name,
    before,
    {
      definition,
      fill,
      merge,
      mosaics,
      reading: readingOptionsOf(options),
      size: bands * sum(sources.map(({ width, height }) => width * height)),
      shift: given?.size && native?.shift,
    },
    options,
  );
}
