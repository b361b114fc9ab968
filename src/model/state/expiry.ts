// Slices expire by a stored horizon, which mergers and readers obey before anything is deleted.
import { durationOf } from '../../core/time/duration.js';
import { hasExpired } from '../../core/time/slice-id.js';
import { EARLIEST, Slicing } from '../../core/time/slicing.js';
import { messageOf, OutageError } from '../../support/errors.js';
import { sleep } from '../../support/retry.js';
import { type Generation, isStreaming } from '../catalog/generation.js';
import type { Services } from '../ports/services.js';
import type { Store } from '../ports/store.js';
import { type Expiry, readMetadata } from './metadata.js';

/** Reads in progress get this long after a slice has expired, or as long again as it was retained if that is less. */
const GRACE_MS = 600_000;
const REREAD_MS = 2000;
/** Even if no slice has expired since, as a stalled merger may have written to one that had. */
const RESWEEP_MS = 600_000;

/** The stored expiry, moved on to the present. A static generation's stays as it is. */
export function expiryAt(generation: Generation, stored: Expiry, now: number): Expiry {
  const { time } = generation.definition;
  const { horizon, deleted } = stored;
  if (time?.retain === undefined || !isStreaming(generation)) return { horizon, deleted };
  const slicing = new Slicing(time);
  const retainMs = durationOf(time.retain).ms;
  const sliceAgo = (ms: number): number => slicing.indexOf(Math.max(EARLIEST, now - ms));
  const deletable = sliceAgo(retainMs + Math.min(retainMs, GRACE_MS));
  return {
    horizon: Math.max(horizon ?? -Infinity, sliceAgo(retainMs)),
    // Never past a horizon that is not stored yet.
    deleted: horizon === undefined ? undefined : Math.max(deleted ?? -Infinity, Math.min(horizon, deletable)),
  };
}

/** For mergers. What it gives may be a little old, which costs only the write of a tile that is deleted later. */
export function horizonReader(store: Store, generation: Generation): () => Promise<number | undefined> {
  let last: { horizon?: number; readAt: number } = { readAt: -Infinity };
  return async () => {
    if (generation.definition.time?.retain !== undefined && performance.now() - last.readAt >= REREAD_MS)
      last = { horizon: (await readMetadata(store, generation)).horizon, readAt: performance.now() };
    return last.horizon;
  };
}

/** Deletes expired slices, beside the keeping of the metadata, until the signal fires. `stored` gives the stored expiry. */
export async function sweep(
  { store, logger }: Services,
  { id, layer, definition }: Generation,
  stored: () => Expiry,
  signal: AbortSignal,
): Promise<void> {
  let last: { deleted?: number; at: number } = { at: performance.now() };
  while (!signal.aborted) {
    const { deleted } = stored();
    try {
      if (deleted !== last.deleted || performance.now() - last.at >= RESWEEP_MS) {
        const expired = (await store.listSlices(id)).filter((slice) => hasExpired(slice, deleted));
        for (const slice of expired) {
          signal.throwIfAborted();
          await store.dropSlice(id, slice, definition.levels, deleted);
        }
        last = { deleted, at: performance.now() };
      }
    } catch (error) {
      // Deleting only frees space, so it can wait for the next time.
      if (error !== signal.reason && !(error instanceof OutageError))
        logger.warn(`expired slices of ${layer} are not deleted yet: ${messageOf(error)}`);
    }
    await sleep(REREAD_MS, signal);
  }
}
