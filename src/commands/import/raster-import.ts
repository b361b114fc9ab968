// The steps that raster and shape imports share: finding the layer to merge into, and making its next generation.
import { isDeepStrictEqual } from 'node:util';
import type { TileId } from '../../core/pyramid/tile-id.js';
import { coalesce } from '../../core/raster/local.js';
import { type Raster, shifted } from '../../core/raster/raster.js';
import { rangeOf, type SliceId } from '../../core/time/slice-id.js';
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
import type { ImportOptions } from './import-options.js';
import { PyramidFiller } from './pyramid-filler.js';

/** The share of the reported progress that the deepest level takes. */
const FIRST_PASS = 0.75;

export type RasterDefinition = Definition & Required<Pick<Definition, 'raster'>>;
export type LayerGrid = Pick<Definition, 'projection' | 'bins' | 'levels' | 'crs'> &
  Pick<RasterDefinition['raster'], 'size' | 'geoKeys'>;

export interface Patch {
  tile: TileId;
  slice?: SliceId;
  bands: Raster[];
  /** The share of the input that has been read. */
  fraction: number;
}

export interface RasterImport {
  definition: RasterDefinition;
  /** Yields tiles of the deepest level. `area` says which tiles are wanted. */
  patches(area: ExportArea): AsyncIterable<Patch> | Iterable<Patch>;
  merge(there: Raster, added: Raster): Raster;
  /** Where the earlier generation's corner lies in the new one, in bins of the deepest level. */
  shift?: [across: number, down: number];
}

export const laterWins = (there: Raster, added: Raster): Raster => coalesce(added, there);

function gridOf({ projection, bins, levels, crs, raster }: Definition): LayerGrid {
  return {
    projection,
    bins,
    levels,
    ...(projection.type === 'linear' && { crs, size: raster?.size, geoKeys: raster?.geoKeys }),
  };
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

export function definitionOf(
  name: string,
  grid: LayerGrid,
  bands: string[],
  own: Pick<RasterDefinition, 'time' | 'raster'>,
): RasterDefinition {
  const { projection, bins, levels, crs, size, geoKeys } = grid;
  return {
    ...{ source: { topic: name, format: 'json' }, projection, bins, levels, crs, time: own.time },
    value: { aggregate: 'imported', outputs: bands, words: false },
    raster: { ...own.raster, size, geoKeys },
  };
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
        filler.shape.grid,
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
      if (bands) await filler.add(tile, slice, bands, (added, there) => job.merge(there, added));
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
  const { grid } = filler.shape;
  const area = await ExportArea.of(job.definition, options, services.logger);
  const description = (await catalog.entry(name))?.description ?? '';
  return serveOnceFilled(services, generation, { description, replace: true, signal }, async () => {
    await catalog.prepare(generation);
    let tiles = 0;
    for await (const { tile, slice, bands, fraction } of job.patches(area)) {
      const kept = area.apply(deepestLevel(job.definition), binRangeOfTile(grid, tile), bands);
      await filler.add(tile, slice, kept, (there, added) => job.merge(there, added));
      tiles++;
      onProgress?.({ done: tiles, fraction: FIRST_PASS * fraction });
    }
    if (filler.isEmpty && tiles > 0 && area.isWhole)
      services.logger.warn(`every cell that is imported into ${name} is no-data`);
    else if (filler.isEmpty)
      throw new TiletideError(
        `no cell with a value lies ${area.isWhole ? 'on the map' : 'in that area'}, so nothing was imported${area.hint}`,
      );
    if (before) await underlay(services, before, job, filler);
    await filler.finish(job.definition.raster.resampling, (fraction) =>
      onProgress?.({ done: tiles, fraction: FIRST_PASS + (1 - FIRST_PASS) * fraction }),
    );
  });
}
