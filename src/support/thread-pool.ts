import { availableParallelism } from 'node:os';
import type { Piscina } from 'piscina';
import { builtFile } from './built-files.js';

/**
 * The pool has at least two threads, so that one long task does not block the rest. It has at most four, since each may
 * take 600 MB.
 */
const THREADS = Math.max(2, Math.min(4, availableParallelism() - 1));
const IDLE_MS = 60_000;

let pool: Promise<Piscina> | undefined;

async function startPool(): Promise<Piscina> {
  const { Piscina } = await import('piscina');
  return new Piscina({ execArgv: [], minThreads: 0, maxThreads: THREADS, idleTimeout: IDLE_MS });
}

/** Calls the default export of a module, such as `read/derive/analysis-thread`, on another thread. */
export async function runInThread(
  module: string,
  task: unknown,
  transferList: ArrayBuffer[] = [],
): Promise<unknown> {
  const filename = builtFile(`${module}.js`);
  return (await (pool ??= startPool())).run(task, { filename, transferList });
}
