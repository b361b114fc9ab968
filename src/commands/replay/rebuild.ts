import { Catalog, OvertakenError } from '../../model/catalog/catalog.js';
import { isStreaming, type StreamingGeneration } from '../../model/catalog/generation.js';
import { changedKeys, type Layer } from '../../model/layer/definition.js';
import { MissingTopicError } from '../../model/ports/log.js';
import type { Services } from '../../model/ports/services.js';
import { readCut } from '../../model/state/cut.js';
import { readHealth } from '../../model/state/health.js';
import { dropDiscarded } from '../../model/state/lifecycle.js';
import { readProgress, waitUntilCaughtUp } from '../../model/state/progress.js';
import { checkTakesStreams, newStream, streamable, type StreamOptions } from '../../model/state/streams.js';
import { sum } from '../../support/arrays.js';
import { TiletideError } from '../../support/errors.js';
import { outlastOutages, sleep } from '../../support/retry.js';
import type { Progress, TaskOptions } from '../../support/task.js';
import { checkReadable } from '../../write/binner/source-window.js';
import { prepareToRun } from '../../write/worker/generation-runner.js';
import { generationsNamed, Worker, type WorkerOptions } from '../../write/worker/worker.js';
import { findStart, replayKey, type ReplayOptions } from './replay-start.js';

const PROGRESS_POLL_MS = 500;
/** A generation that takes no longer than this to catch up again is current enough to be served. */
const CLOSE_BEHIND_MS = 3000;

export interface RebuildOptions
  extends
    StreamOptions,
    ReplayOptions,
    TaskOptions,
    Pick<WorkerOptions, 'windowMs' | 'cacheBytes' | 'idMemoryBytes'> {
  /** Go on although retention has removed some of what is to be replayed. */
  allowMissingHistory?: boolean;
}

/**
 * Replays the topic into a new generation, and serves that once it has caught up. It resumes if run again.
 * Returns the layer's name.
 */
export async function rebuild(services: Services, layer: Layer, options: RebuildOptions): Promise<string> {
  const generation = await nextGeneration(services, layer, options);
  const over = new AbortController();
  const signal = AbortSignal.any([over.signal, ...(options.signal ? [options.signal] : [])]);
  const retryOptions = { logger: services.logger, signal };
  await prepareToRun(services, generation, signal);

  const all = generationsNamed(services, []);
  async function select(): Promise<StreamingGeneration[]> {
    const found = (await all()).filter(({ id }) => id === generation.id);
    if (found.length === 0) throw new OvertakenError(generation);
    return found;
  }
  async function switchWhenCurrent(): Promise<string> {
    await catchUp(services, generation, signal);
    services.logger.info(`${layer.name}: caught up; switching to generation ${generation.id}`);
    return outlastOutages(
      () =>
        new Catalog(services.store).switchTo(generation, layer.description, {
          replace: true,
          resumable: true,
        }),
      retryOptions,
    );
  }

  const { windowMs, cacheBytes, idMemoryBytes } = options;
  const working = new Worker(services, select, { windowMs, cacheBytes, idMemoryBytes, signal }).run();
  const switching = switchWhenCurrent();
  const tasks = [working, switching, reportProgress(services, generation, signal, options.onProgress)];
  await Promise.allSettled(tasks.map((task) => task.finally(() => over.abort())));
  // The worker's failure comes first, since it is the cause of any other.
  await working.catch((error: unknown) => {
    if (!(error instanceof OvertakenError))
      services.logger.info(
        `${layer.name}: the same command resumes this rebuild; \`tiletide layers prune --unfinished\` gives it up`,
      );
    throw error;
  });
  const name = await switching;
  async function conclude(): Promise<void> {
    await dropDiscarded(services);
    await new Catalog(services.store).conclude(generation);
  }
  await outlastOutages(conclude, { ...retryOptions, signal: options.signal });
  return name;
}

/** Catches up repeatedly, since records keep coming during a long replay and the map must not jump back in time. */
async function catchUp(
  services: Services,
  generation: StreamingGeneration,
  signal: AbortSignal,
): Promise<void> {
  for (let before = Infinity; ;) {
    const started = performance.now();
    await waitUntilCaughtUp(services, generation, signal);
    const took = performance.now() - started;
    // Once the rounds stop getting shorter, the generation is as current as a running layer can be.
    if (took <= CLOSE_BEHIND_MS || took >= before) return;
    before = took;
  }
}

async function reportProgress(
  { log, store }: Services,
  generation: StreamingGeneration,
  signal: AbortSignal,
  onProgress: RebuildOptions['onProgress'],
): Promise<void> {
  const first = sum(generation.stream.starts);
  async function measure(): Promise<Progress> {
    const offsets = await log.offsets(generation.definition.source.topic);
    const cuts = await Promise.all(offsets.map((_, partition) => readCut(store, generation, partition)));
    const records = sum(cuts.map(({ to }) => to)) - first;
    const total = sum(offsets.map(({ end }) => end)) - first;
    return { done: records, fraction: records < total ? records / total : 1 };
  }
  while (!signal.aborted) {
    // The worker meets the same failure, and reports it.
    const progress = onProgress && (await measure().catch(() => undefined));
    if (progress) onProgress(progress);
    await sleep(PROGRESS_POLL_MS, signal);
  }
}

async function nextGeneration(
  services: Services,
  layer: Layer,
  options: RebuildOptions,
): Promise<StreamingGeneration> {
  const catalog = new Catalog(services.store);
  const from = replayKey(options);
  checkTakesStreams(services.store, layer.name);
  // A missing topic is an error here, since an empty layer would take the place of a good one.
  const fresh = await newStream(services, streamable(layer), options).catch(async (error: unknown) => {
    if (!(error instanceof MissingTopicError)) throw error;
    const served = await catalog.generation(await catalog.entry(layer.name), 'current');
    if (!served || isStreaming(served)) throw error;
    throw new TiletideError(`${error.message}; to remake ${layer.name} from files, use \`tiletide build\``);
  });
  checkReadable(services, fresh);
  const unfinished = await catalog.unfinished(layer.name);
  if (
    unfinished &&
    isStreaming(unfinished) &&
    unfinished.stream.from === from &&
    (options.partitions ?? unfinished.stream.partitions) === unfinished.stream.partitions &&
    changedKeys(unfinished.definition, fresh.definition).length === 0 &&
    (await canGoOn(services, unfinished))
  ) {
    services.logger.info(`${layer.name}: resuming generation ${unfinished.id}`);
    if ((await catalog.entry(layer.name))?.current === unfinished.id)
      services.logger.warn(
        `${layer.name}: the last rebuild died after its switch, and is only concluded now; run it again to replay anew`,
      );
    return unfinished;
  }

  const { starts, missing } = await findStart(services, fresh.definition.source.topic, options);
  if (missing && !options.allowMissingHistory)
    throw new TiletideError(`${missing}; pass --allow-missing-history to rebuild without them`);
  if (missing) services.logger.warn(missing);
  const { entities, source } = fresh.definition;
  const replayedTo = entities && (await services.log.offsets(source.topic)).map(({ end }) => end);
  const generation = { ...fresh, stream: { ...fresh.stream, starts, from, replayedTo } };
  await catalog.prepare(generation);
  return generation;
}

async function canGoOn(services: Services, generation: StreamingGeneration): Promise<boolean> {
  const progress = await readProgress(services.store, generation);
  const { lag, needsRebuild } = await readHealth(services, generation, progress, { log: 'require' });
  return lag !== null && !needsRebuild;
}
