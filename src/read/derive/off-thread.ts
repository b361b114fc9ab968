import { runInThread } from '../../support/thread-pool.js';
import type { Analyses } from './analysis-thread.js';
import { buffersIn } from './buffers.js';

/**
 * Calls a function of the raster library on another thread. Rasters among the arguments are moved there, and are
 * unusable afterwards.
 */
export async function offThread<Name extends keyof Analyses>(
  name: Name,
  ...args: Parameters<Analyses[Name]>
): Promise<ReturnType<Analyses[Name]>> {
  return (await runInThread('read/derive/analysis-thread', { name, args }, buffersIn(args))) as ReturnType<
    Analyses[Name]
  >;
}
