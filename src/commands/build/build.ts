import { availableParallelism } from 'node:os';
import { tiersFor } from '../../core/time/time-settings.js';
import { type FileChunk, type InputFile, listFiles } from '../../formats/files/record-files.js';
import { readFiles } from '../../formats/inputs/read-files.js';
import { newGeneration } from '../../model/catalog/generation.js';
import {
  type Definition,
  columnsOf,
  idSettingsOf,
  isFitted,
  type Layer,
} from '../../model/layer/definition.js';
import { newLayout, tiersByLevel } from '../../model/layer/layout.js';
import type { Services } from '../../model/ports/services.js';
import { serveOnceFilled } from '../../model/state/lifecycle.js';
import { sum } from '../../support/arrays.js';
import { UsageError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { inScratchFolder } from '../../support/scratch-folder.js';
import { type BuildOptions, FileTiler } from './file-tiler.js';
import { fitBounds, spoolPipes } from './fit-bounds.js';

/** With more threads than this, reading the files and writing the store are the bottleneck. */
const MOST_DEFAULT_THREADS = 4;
/** Input smaller than this is tiled in less time than threads take to start. */
const SMALL_BYTES = 4 * 2 ** 20;

/** The logger for the first of two passes, whose warnings the second pass repeats. */
const SILENT: Logger = { info: () => undefined, warn: () => undefined, error: () => undefined };

/** Tiles files into a new generation, which takes the layer's name once it is whole. Returns that name. */
export async function build(
  services: Services,
  layer: Layer,
  paths: readonly string[],
  given: BuildOptions,
): Promise<string> {
  const { source, module, time, derive } = layer.definition;
  if (derive !== undefined)
    throw new UsageError(`${layer.name} is derived, and takes no files; use \`tiletide add\``);
  if (time && time.field === undefined)
    throw new UsageError(
      `${layer.name}: time.field is missing; expected one, since a file's records have no timestamps`,
    );
  const byId = idSettingsOf(layer.definition);
  if (layer.definition.index?.type === 'track' && byId?.time === undefined)
    throw new UsageError(
      `${layer.name}: index.time is missing; expected one, since a file's records have no timestamps`,
    );
  if (time?.retain !== undefined)
    services.logger.info(`${layer.name}: time.retain is for streams, and a build keeps every slice`);
  const hints = {
    ...source,
    fields: columnsOf(layer.definition),
    asLines: source.format === 'text',
    asMessages: source.types !== undefined,
  };
  const files = await listFiles(paths, services.logger, hints);
  // A module is loaded on this thread alone, and the records of an id must stay in the order of the files.
  const options = { ...given, threads: (module ?? byId) ? 1 : (given.threads ?? threadsFor(files)) };
  const read = (files: InputFile[], logger = services.logger): AsyncIterable<FileChunk> =>
    readFiles(files, hints, logger, options.signal);
  if (isFitted(layer)) return buildFitted(services, layer, layer.definition, read(files), options);

  return inScratchFolder(async (folder) => {
    const spooled = await spoolPipes(files, folder, options.signal);
    const bounds = await fitBounds(layer.definition, read(spooled, SILENT));
    services.logger.info(`${layer.name}: fitted the bounds [${bounds.join(', ')}]`);
    return buildFitted(
      services,
      layer,
      { ...layer.definition, projection: { type: 'linear', bounds } },
      read(spooled),
      options,
    );
  });
}

function threadsFor(files: InputFile[]): number {
  const isSmall =
    files.every(({ rereadable }) => rereadable) && sum(files.map(({ size }) => size)) < SMALL_BYTES;
  return isSmall ? 1 : Math.min(availableParallelism(), MOST_DEFAULT_THREADS);
}

function buildFitted(
  services: Services,
  layer: Layer,
  definition: Definition,
  chunks: AsyncIterable<FileChunk>,
  options: BuildOptions,
): Promise<string> {
  // A build keeps every slice, so it may need as many tiers as a layer without `retain`.
  const time = definition.time && { ...definition.time, tiers: tiersFor(definition.time.slice, undefined) };
  const built = { ...definition, time };
  // The roll-ups are added at the end.
  const layout = { ...newLayout(built), tiers: time && tiersByLevel(built, 1) };
  const generation = newGeneration(layer.name, built, layout);
  return serveOnceFilled(
    services,
    generation,
    { description: layer.description, replace: true, signal: options.signal },
    () => new FileTiler(services, generation, options).tile(chunks),
  );
}
