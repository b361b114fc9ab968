import { Catalog } from '../catalog/catalog.js';
import { isStreaming, type StreamingGeneration } from '../catalog/generation.js';
import { changedKeys, type Layer } from '../layer/definition.js';
import { sum } from '../support/arrays.js';
import { TiletideError } from '../support/errors.js';
import type { Services } from './services.js';
import { sourceReader } from './source-window.js';
import { dropDiscarded, isHome, newStream, streamable, type StreamOptions } from './streams.js';
import { generationsNamed, Worker, type WorkerOptions } from './worker.js';

export interface RebuildOptions extends StreamOptions, Omit<WorkerOptions, 'untilCaughtUp' | 'roles'> {
  /** Go on although retention has removed the start of the topic. */
  allowMissingHistory?: boolean;
}

/** Replays the topic into a new generation, and serves that once it has caught up. It resumes if run again. */
export async function rebuild(services: Services, layer: Layer, options: RebuildOptions): Promise<void> {
  const catalog = new Catalog(services.store);
  const generation = await nextGeneration(services, layer, options);
  const all = generationsNamed(services, [layer.name]);
  const select = async (): Promise<StreamingGeneration[]> =>
    (await all()).filter(({ id }) => id === generation.id);
  await new Worker(services, select, { ...options, untilCaughtUp: true }).run();
  options.signal?.throwIfAborted();
  await catalog.switchTo(generation, layer.description);
  await dropDiscarded(services);
}

async function nextGeneration(
  services: Services,
  layer: Layer,
  options: RebuildOptions,
): Promise<StreamingGeneration> {
  const catalog = new Catalog(services.store);
  // A missing topic is an error here, since an empty layer would take the place of a good one.
  const fresh = await newStream(services, streamable(layer), options);
  sourceReader(services, fresh);
  const unfinished = await catalog.generation((await catalog.entry(layer.name))?.next);
  if (
    unfinished &&
    isStreaming(unfinished) &&
    changedKeys(unfinished.definition, fresh.definition).length === 0 &&
    unfinished.stream.topicId === fresh.stream.topicId &&
    // One whose records have begun to expire might never finish.
    sum(unfinished.stream.starts) === sum(fresh.stream.starts) &&
    (await isHome(services, unfinished))
  ) {
    return unfinished;
  }

  const { topic } = fresh.definition.source;
  const gone = sum(fresh.stream.starts);
  if (gone > 0 && !options.allowMissingHistory) {
    throw new TiletideError(
      `the first ${gone} offsets of ${topic} are gone, so a rebuild would lack that history; pass --allow-missing-history to go on`,
    );
  }
  await catalog.prepare(fresh);
  return fresh;
}
