// Loads layers, which may be given by name, as a layer file, as an Aperture job, or as an object.
import type { Job, JobOptions } from '../../commands/aperture/job.js';
import type { Layer } from '../../model/layer/definition.js';
import type { LayerInput } from '../../model/layer/layer-schema.js';
import { isJobFile, isLayerFile } from '../../model/layer/names.js';
import { UsageError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';

/** A layer definition: the path of a layer file or an Aperture job, or an object with the keys of a layer file. */
export type LayerSource = string | LayerInput;

export function isName(layer: LayerSource): layer is string & { readonly isName: true } {
  return typeof layer === 'string' && !isLayerFile(layer);
}

function isJob(layer: LayerSource): layer is string & { readonly isJob: true } {
  return typeof layer === 'string' && isJobFile(layer);
}

async function readJob(path: string, options: JobOptions, logger: Logger): Promise<Job> {
  return (await import('../../commands/aperture/job.js')).loadJob(path, options, logger);
}

function checkJobOptions(layers: readonly LayerSource[], { defaults = [], topic }: JobOptions): void {
  if ((defaults.length > 0 || topic !== undefined) && !layers.some(isJob))
    throw new UsageError('--defaults and --topic are for Aperture jobs, which end in .bd');
}

export async function readLayer(layer: LayerSource, options: JobOptions, logger: Logger): Promise<Layer> {
  checkJobOptions([layer], options);
  if (isJob(layer)) return (await readJob(layer, options, logger)).layer;
  return (await import('../../model/layer/layer-file.js')).loadLayer(layer, logger);
}

/** Loads several layers. A layer that is given by name is returned as that name. */
export function readLayers(
  layers: readonly LayerSource[],
  options: JobOptions,
  logger: Logger,
): Promise<(string | Layer)[]> {
  checkJobOptions(layers, options);
  return Promise.all(
    layers.map(async (layer) =>
      isName(layer) ? layer : readLayer(layer, isJob(layer) ? options : {}, logger),
    ),
  );
}

/** Loads each layer with the files to build it from: the given files, or else the files that its job names. */
export async function readBuilds(
  layers: readonly LayerSource[],
  files: readonly string[],
  options: JobOptions,
  logger: Logger,
): Promise<{ layer: Layer; files: readonly string[] }[]> {
  const builds = [];
  for (const source of layers) {
    if (files.length > 0) builds.push({ layer: await readLayer(source, options, logger), files });
    else if (!isJob(source))
      throw new UsageError(
        'name the files to build from, after the layer file; a derived layer needs only `add`',
      );
    else {
      const { layer, locations } = await readJob(source, options, logger);
      builds.push({
        layer,
        files: await (
          await import('../../commands/aperture/job-files.js')
        ).filesOfJob(source, locations, logger),
      });
    }
  }
  const names = builds.map(({ layer }) => layer.name);
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated !== undefined)
    throw new UsageError(`two jobs make the layer ${repeated}, so one would replace the other`);
  return builds;
}
