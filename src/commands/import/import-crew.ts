// The workers of an import, each on a thread of its own unless there is only one.
import { Worker } from 'node:worker_threads';
import { range } from '../../support/arrays.js';
import { builtFile } from '../../support/built-files.js';
import { messageOf, TiletideError } from '../../support/errors.js';
import { settleAll } from '../../support/retry.js';
import { callsOver } from '../../support/thread-calls.js';
import { type ImportSettings, type ImportWorker, LocalImportWorker } from './import-worker.js';
import { arrived, buffersOf } from './sent-tiles.js';

const ENTRY = builtFile('commands/import/import-thread.js');
/** A worker has tasks in hand, so that it goes on while the store is busy with its earlier ones. */
const TASKS_IN_HAND = 3;

/** An error loses its class between threads, but its stack still names that. */
function restored(error: unknown): never {
  const isOwn = /^(Tiletide|Usage|Outage|CorruptData)Error/.test((error as Error).stack ?? '');
  throw isOwn ? new TiletideError(messageOf(error)) : error;
}

function threadedWorker(settings: ImportSettings): ImportWorker {
  const thread = new Worker(ENTRY, { workerData: settings, execArgv: [] });
  const remote = callsOver<ImportWorker>(thread, {}, buffersOf);
  thread.on('error', (error) => remote.$close(error));
  return {
    async sample(slice, wanted) {
      const { leaves, ancestors, ...rest } = await remote.sample(slice, wanted).catch(restored);
      return { ...rest, leaves: leaves.map(arrived), ancestors: ancestors.map(arrived) };
    },
    coarsen: async (subtree, version) =>
      (await remote.coarsen(subtree, version).catch(restored)).map(arrived),
    async close() {
      await remote.close().catch(() => undefined);
      await thread.terminate();
    },
  };
}

export class ImportCrew {
  private readonly workers: ImportWorker[];

  constructor(
    settings: ImportSettings,
    threads: number,
    private readonly signal: AbortSignal | undefined,
  ) {
    this.workers =
      threads > 1 ? range(threads).map(() => threadedWorker(settings)) : [new LocalImportWorker(settings)];
  }

  /**
   * Gives each worker one run of tasks at a time, which it does in order. When no run is left, a worker takes over the
   * second half of the longest that another has.
   */
  async share<Task>(
    runs: Iterable<Task[]>,
    work: (worker: ImportWorker, task: Task) => Promise<void>,
  ): Promise<void> {
    const waiting = [...runs].reverse();
    const current: Task[][] = this.workers.map(() => []);
    const nextTask = (index: number): Task | undefined => {
      if (current[index].length === 0) {
        const longest = current.reduce((a, b) => (b.length > a.length ? b : a));
        current[index] = waiting.pop()?.slice() ?? longest.splice(longest.length >> 1);
      }
      return current[index].shift();
    };
    let hasFailed = false;
    const keepWorking = async (index: number): Promise<void> => {
      try {
        for (let task = nextTask(index); task !== undefined && !hasFailed; task = nextTask(index)) {
          this.signal?.throwIfAborted();
          await work(this.workers[index], task);
        }
      } catch (error) {
        hasFailed = true;
        throw error;
      }
    };
    await settleAll(range(TASKS_IN_HAND).flatMap(() => range(this.workers.length).map(keepWorking)));
  }

  async close(): Promise<void> {
    await Promise.all(this.workers.map((worker) => worker.close()));
  }
}
