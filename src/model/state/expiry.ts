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

/** How long an expired slice is kept for reads in progress. A shorter `retain` shortens this time to match. */
const GRACE_MS = 600_000;
const REREAD_MS = 2000;
/**
 * The sweep repeats this often even if nothing new has expired, since a stalled merger may write to an expired slice.
 */
const RESWEEP_MS = 600_000;

/** Advances the stored expiry to `now`. The expiry of a static generation, or one without `retain`, is unchanged. */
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
    // Deletion never passes the horizon that is already stored.
    deleted: horizon === undefined ? undefined : Math.max(deleted ?? -Infinity, Math.min(horizon, deletable)),
  };
}

/**
 * Makes a cached reader of the horizon, for mergers. A stale horizon costs only the write of a tile that is deleted
 * later.
 */
export function horizonReader(store: Store, generation: Generation): () => Promise<number | undefined> {
  let last: { horizon?: number; readAt: number } = { readAt: -Infinity };
  return async () => {
    if (generation.definition.time?.retain !== undefined && performance.now() - last.readAt >= REREAD_MS)
      last = { horizon: (await readMetadata(store, generation)).horizon, readAt: performance.now() };
    return last.horizon;
  };
}

/**
 * Deletes expired slices until the signal fires. It runs alongside the metadata keeper, and `stored` returns the expiry
 * that is in the store.
 */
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
