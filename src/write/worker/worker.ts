import { Catalog } from '../../model/catalog/catalog.js';
import { isStreaming, type StreamingGeneration } from '../../model/catalog/generation.js';
import { IdMemory, type IdMemoryOptions } from '../../model/ids/id-memory.js';
import type { Services } from '../../model/ports/services.js';
import { waitUntilCaughtUp } from '../../model/state/progress.js';
import { type Role, ROLES } from '../../model/state/role.js';
import { recordStop } from '../../model/state/stops.js';
import { ForeignLayerError } from '../../model/state/streams.js';
import { recordingWaits } from '../../model/state/waits.js';
import { messageOf, TiletideError } from '../../support/errors.js';
import { outlastOutages, sleep, unlessAborted } from '../../support/retry.js';
import { MergeMemory } from '../merger/merge-memory.js';
import { prepareToRun, runGeneration } from './generation-runner.js';

const DEFAULT_WINDOW_MS = 250;

const CATALOG_POLL_MS = 2000;
/** A worker that cannot finish in this time stops anyway, before a supervisor kills it. */
const GRACE_MS = 20_000;

export interface WorkerOptions extends IdMemoryOptions {
  /** Whether to return once every record that the topics held at the start is in the tiles and the metadata. */
  untilCaughtUp?: boolean;
  /** How long a window stays open when the worker is keeping up. */
  windowMs?: number;
  /** The roles to run. By default the worker runs all of them. */
  roles?: readonly Role[];
  /** The memory for cached tiles and waiting partials, over all layers. */
  cacheBytes?: number;
  /** A signal that makes the worker finish its open windows, and return. */
  signal?: AbortSignal;
  onProgress?: (progress: WorkerProgress) => void;
}

export interface WorkerProgress {
  layer: string;
  /** The records that this worker has binned since it started. */
  records: number;
  /** The records that wait in this worker's partitions. */
  waiting: number;
}

interface Job {
  readonly id: string;
  readonly layer: string;
  readonly finish: AbortController;
  readonly abort: AbortController;
  done: Promise<void>;
  caughtUp: boolean;
  failure?: unknown;
}

/** Picks the generations to run, and is asked again as the catalog changes. */
export type GenerationFinder = () => Promise<StreamingGeneration[]>;

/** Makes a finder of the current and next streaming generations of the named layers, or of all if none is named. */
export function generationsNamed({ store }: Services, names: readonly string[]): GenerationFinder {
  const catalog = new Catalog(store);
  return async () => {
    const entries = (await catalog.entries()).filter(
      ({ name }) => names.length === 0 || names.includes(name),
    );
    const generations = await Promise.all(
      entries.flatMap((entry) => [catalog.generation(entry, 'current'), catalog.generation(entry, 'next')]),
    );
    return generations.filter((generation) => generation !== undefined).filter(isStreaming);
  };
}

/** Keeps generations current. A generation that fails is stopped and reported, and the others go on. */
export class Worker {
  private readonly jobs = new Map<string, Job>();
  private readonly memory: MergeMemory;
  private readonly idMemory: IdMemory;
  private readonly stopping = new AbortController();

  constructor(
    private readonly services: Services,
    private readonly findGenerations: GenerationFinder,
    private readonly options: WorkerOptions,
    /** Whether the worker waits for the catalog to change, instead of ending, when every layer has failed. */
    private readonly outlivesLayers = false,
  ) {
    this.memory = new MergeMemory(options.cacheBytes);
    this.idMemory = new IdMemory(services.logger, options.idMemoryBytes);
  }

  async run(): Promise<void> {
    const { logger } = this.services;
    const signal = AbortSignal.any([
      this.stopping.signal,
      ...(this.options.signal ? [this.options.signal] : []),
    ]);
    try {
      while (!signal.aborted) {
        this.follow(await unlessAborted(outlastOutages(this.findGenerations, { logger, signal }), signal));
        this.stopIfOver();
        await sleep(CATALOG_POLL_MS, signal);
      }
    } catch (error) {
      if (error !== signal.reason) throw error;
    } finally {
      await this.finishAll();
    }
    const failed = [...this.jobs.values()].filter(({ failure }) => failure !== undefined);
    for (const { id } of failed) this.services.monitor.stopped.delete(id);
    if (failed.length === 1) throw failed[0].failure;
    if (failed.length > 1)
      throw new TiletideError(`these layers stopped: ${failed.map(({ layer }) => layer).join(', ')}`);
  }

  private follow(generations: StreamingGeneration[]): void {
    for (const [id, job] of this.jobs) {
      if (generations.some((generation) => isJobOf(job, generation))) continue;
      this.services.logger.info(`${job.layer}: generation ${id} is no longer served under this name`);
      this.services.monitor.stopped.delete(id);
      job.abort.abort();
      this.jobs.delete(id);
    }
    for (const generation of generations) {
      if (this.jobs.has(generation.id)) continue;
      const job = {
        id: generation.id,
        layer: generation.layer,
        finish: new AbortController(),
        abort: new AbortController(),
        done: Promise.resolve(),
        caughtUp: false,
      };
      this.jobs.set(generation.id, job);
      job.done = this.work(job, generation).catch((error: unknown) => this.fail(job, error));
    }
  }

  private async work(job: Job, generation: StreamingGeneration): Promise<void> {
    const { options } = this;
    const services = { ...this.services, logger: recordingWaits(this.services, generation.id) };
    const { layer, definition } = generation;
    const ended = AbortSignal.any([job.finish.signal, job.abort.signal]);
    await unlessAborted(prepareToRun(services, generation, ended), ended);
    services.logger.info(`${layer}: reading ${definition.source.topic} into generation ${generation.id}`);
    if (options.untilCaughtUp) {
      waitUntilCaughtUp(services, generation, ended).then(
        () => {
          job.caughtUp = true;
          this.stopIfOver();
        },
        (error: unknown) => this.fail(job, error),
      );
    }
    let records = 0;
    await runGeneration(
      services,
      generation,
      { finish: job.finish.signal, abort: job.abort.signal },
      {
        roles: options.roles ?? ROLES,
        windowMs: options.windowMs ?? DEFAULT_WINDOW_MS,
        memory: this.memory,
        idMemory: this.idMemory,
        onBinned: (binned, waiting) => options.onProgress?.({ layer, records: (records += binned), waiting }),
      },
    );
  }

  private async fail(job: Job, error: unknown): Promise<void> {
    if (job.abort.signal.aborted || error === job.finish.signal.reason) return;
    job.abort.abort();
    // A generation that has just been deleted loses its topic, and that is no failure.
    const selected = await this.findGenerations().catch(() => undefined);
    if (selected && !selected.some((generation) => isJobOf(job, generation))) return;
    // The reason is also logged, so a failure to store it is ignored.
    if (!(error instanceof ForeignLayerError))
      await recordStop(this.services.store, job.id, error).catch(() => undefined);
    job.failure = error;
    this.services.monitor.stopped.set(job.id, job.layer);
    // The failure of a lone layer usually ends the worker, and is then reported as its result instead.
    if (this.jobs.size > 1 || this.outlivesLayers)
      this.services.logger.error(`${job.layer} has stopped: ${messageOf(error)}`);
    this.stopIfOver();
  }

  private stopIfOver(): void {
    const jobs = [...this.jobs.values()];
    const isOver = jobs.every(({ caughtUp, failure }) => caughtUp || failure !== undefined);
    if (isOver && !this.outlivesLayers && (jobs.length > 0 || this.options.untilCaughtUp))
      this.stopping.abort();
  }

  private async finishAll(): Promise<void> {
    const jobs = [...this.jobs.values()];
    for (const { finish } of jobs) finish.abort();
    const timer = setTimeout(() => {
      this.services.logger.warn('stopping without finishing; the next worker will redo what is left');
      for (const { abort } of jobs) abort.abort();
    }, GRACE_MS);
    await Promise.all(jobs.map(({ done }) => done));
    clearTimeout(timer);
  }
}

/** Compares the name as well as the id: a renamed layer needs a new job, so that its events carry the new name. */
function isJobOf(job: Job, { id, layer }: StreamingGeneration): boolean {
  return job.id === id && job.layer === layer;
}
