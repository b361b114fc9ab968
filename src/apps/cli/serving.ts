import { once } from 'node:events';
import type { ServeOptions } from '../server/server.js';
import type { Context } from './context.js';
import { print } from './terminal.js';

export interface ServerFlags extends Omit<ServeOptions, 'cacheBytes' | 'idMemoryBytes'> {
  idMemory?: number;
  tileCache?: number;
}

/** Runs the server until `work` has finished. */
export async function whileServing<T>(
  { tiletide }: Context,
  flags: ServerFlags,
  work: () => Promise<T>,
): Promise<T> {
  const server = await tiletide.serve({
    ...flags,
    cacheBytes: flags.tileCache,
    idMemoryBytes: flags.idMemory,
  });
  try {
    print(`Serving on ${server.url}`);
    return await work();
  } finally {
    await server.close();
  }
}

export function serve(context: Context, flags: ServerFlags): Promise<void> {
  const { signal } = context;
  return whileServing(context, flags, async () => {
    if (!signal.aborted) await once(signal, 'abort');
  });
}
