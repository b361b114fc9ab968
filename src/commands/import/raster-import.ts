// The steps that raster and shape imports share: finding the layer to merge into, and making its next generation.
import { availableParallelism } from 'node:os';
import { isDeepStrictEqual } from 'node:util';
import { shifted } from '../../core/raster/raster.js';
import { rangeOf } from '../../core/time/slice-id.js';
import { Catalog } from '../../model/catalog/catalog.js';
import { type Generation, newGeneration } from '../../model/catalog/generation.js';
import { deepestLevel, type Definition } from '../../model/layer/definition.js';
import { shapeOf } from '../../model/layer/shape.js';
import type { Services } from '../../model/ports/services.js';
import { serveOnceFilled } from '../../model/state/lifecycle.js';
import { ExportArea } from '../../read/encode/export-area.js';
import { readBinRange, tilesUnder, binRangeOfTile } from '../../read/query/bin-ranges.js';
import { StoredReader } from '../../read/query/stored-reader.js';
import { TiletideError, UsageError } from '../../support/errors.js';
import { ImportCrew } from './import-crew.js';
import type { ImportOptions } from './import-options.js';
import type { ImportSettings } from './import-worker.js';
import { PyramidFiller } from './pyramid-filler.js';
import { gridOf, type LayerGrid } from './raster-definition.js';
import { MERGES } from './raster-tiles.js';

/** The share of the reported progress that the deepest level takes. */
const FIRST_PASS = 0.95;
/** Fewer values than this are imported in less time than threads take to start. */
const FEW_VALUES = 2 ** 23;

/** What an import's first pass works with. */
export interface Filling {
  /** Says which tiles are wanted. */
  area: ExportArea;
  filler: PyramidFiller;
  crew: ImportCrew;
  /** Is told how many more tiles the input has reached, and what share of it has been read. */
  onTiles: (count: number, fraction: number) => void;
}

export interface RasterImport extends Omit<ImportSettings, 'bbox' | 'clip'> {
  /** Adds the tiles of the deepest level. */
  fill(filling: Filling): Promise<void>;
  /** About how many values the input has. */
  size: number;
  /** Where the earlier generation's corner lies in the new one, in bins of the deepest level. */
  shift?: [across: number, down: number];
}

/** Finds the generation that an import merges into, and the grid that the import must use. */
export async function targetOf(
  { store }: Services,
  name: string,
  options: ImportOptions,
): Promise<{ before?: Generation; grid?: LayerGrid }> {
  const catalog = new Catalog(store);
  const before = options.replace ? undefined : await catalog.generation(await catalog.entry(name), 'current');
  if (before && !before.definition.raster)
    throw new UsageError(
      `${name} exists already, and is no imported raster; choose another name, or pass --replace`,
    );
  const model = options.like === undefined ? before : (await catalog.layer(options.like)).generation;
  if (model?.definition.zones) throw new UsageError(`${model.layer} has zones, and no grid to take`);
  return { before, grid: model && gridOf(model.definition) };
}

function checkMergeable(
  { layer, definition: before }: Generation,
  { definition: after, shift }: RasterImport,
): void {
  const traits = (definition: Definition): Record<string, unknown> => ({
    bands: shapeOf(definition).aggregate.outputs.length,
    time: definition.time?.slice,
    resampling: definition.raster?.resampling,
    // A native grid grows to hold new files.
    ...(!shift && { levels: definition.levels, grid: [definition.projection, definition.bins] }),
  });
  const was = traits(before);
  const is = traits(after);
  const changed = Object.keys(is).filter((trait) => !isDeepStrictEqual(was[trait], is[trait]));
  if (changed.length > 0)
    throw new UsageError(
      `this cannot be merged into ${layer}, which differs in its ${changed.join(' and ')}; pass --replace to start afresh`,
    );
}

/** Puts the earlier generation under what has been imported. */
async function underlay(
  { store }: Services,
  before: Generation,
  job: RasterImport,
  filler: PyramidFiller,
): Promise<void> {
  const reader = await StoredReader.open(store, before);
  const { grid, aggregate } = reader.shape;
  const [across, down] = job.shift ?? [0, 0];
  const z = deepestLevel(before.definition);
  for (const slice of reader.time ? await store.listSlices(before.id) : [undefined]) {
    const view = reader.at(slice === undefined ? slice : reader.time?.textOf(rangeOf(slice)));
    const old = [...(await view.weights(await view.blocks(z))).keys()];
    const placed = old.flatMap((tile) =>
      tilesUnder(
        filler.codec.shape.grid,
        deepestLevel(job.definition),
        shifted(binRangeOfTile(grid, tile), across, down),
      ),
    );
    for (const tile of new Set(placed.map((under) => under.tile))) {
      const bands = await readBinRange(
        view,
        { grid, z, binRange: shifted(binRangeOfTile(grid, tile), -across, -down) },
        aggregate.outputs,
      );
      if (bands) await filler.addBands(tile, slice, bands, (added, there) => MERGES[job.merge](there, added));
    }
    await view.checkStillStored();
  }
}

/** Writes an import into a new generation, over the tiles of `before`, and serves it. Returns the layer's name. */
export async function runImport(
  services: Services,
  name: string,
  before: Generation | undefined,
  job: RasterImport,
  options: ImportOptions,
): Promise<string> {
  if (before) checkMergeable(before, job);
  const { signal, onProgress } = options;
  const catalog = new Catalog(services.store);
  const generation = newGeneration(name, job.definition);
  const filler = new PyramidFiller(services, generation, signal);
  const area = await ExportArea.of(job.definition, options, services.logger);
  const description = (await catalog.entry(name))?.description ?? '';
  const { threads = job.size < FEW_VALUES ? 1 : availableParallelism() } = options;
  const { definition, merge, mosaics, reading } = job;
  const crew = new ImportCrew(
    { definition, merge, mosaics, reading, bbox: area.bbox, clip: area.shape },
    threads,
    signal,
  );
  return serveOnceFilled(services, generation, { description, replace: true, signal }, async () => {
    await catalog.prepare(generation);
    let tiles = 0;
    const onTiles = (count: number, fraction: number): void => {
      tiles += count;
      onProgress?.({ done: tiles, fraction: FIRST_PASS * fraction });
    };
    await job.fill({ area, filler, crew, onTiles });
    if (filler.isEmpty && tiles > 0 && area.isWhole)
      services.logger.warn(`every cell that is imported into ${name} is no-data`);
    else if (filler.isEmpty)
      throw new TiletideError(
        `no cell with a value lies ${area.isWhole ? 'on the map' : 'in that area'}, so nothing was imported${area.hint}`,
      );
    if (before) await underlay(services, before, job, filler);
    await filler.finish(crew, (fraction) =>
      onProgress?.({ done: tiles, fraction: FIRST_PASS + (1 - FIRST_PASS) * fraction }),
    );
  }).finally(() => crew.close());
}
