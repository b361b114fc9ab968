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
    async sample(source, wanted) {
      const { tiles, reached } = await remote.sample(source, wanted).catch(restored);
      return { tiles: tiles.map(arrived), reached };
    },
    coarsen: async (root, tiles) => (await remote.coarsen(root, tiles).catch(restored)).map(arrived),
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

  /** Gives each worker two tasks at a time, so that it has one to work on while the store is busy with the other. */
  async share<Task>(
    tasks: Iterable<Task>,
    work: (worker: ImportWorker, task: Task) => Promise<void>,
  ): Promise<void> {
    // A failure closes the generator, which stops the others after their present tasks.
    const left = (function* (): Generator<Task> {
      yield* tasks;
    })();
    await settleAll(
      [...this.workers, ...this.workers].map(async (worker) => {
        for (const task of left) {
          this.signal?.throwIfAborted();
          await work(worker, task);
        }
      }),
    );
  }

  async close(): Promise<void> {
    await Promise.all(this.workers.map((worker) => worker.close()));
  }
}
