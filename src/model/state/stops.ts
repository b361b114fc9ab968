// The reason why a worker last gave up on a generation is stored, so that `status` finds it from any process.
import { CorruptDataError, messageOf } from '../../support/errors.js';
import { Document } from '../catalog/documents.js';
import { LostRecordsError } from '../ports/log.js';
import type { Store } from '../ports/store.js';
import type { Presence } from './heartbeats.js';

export interface Problem {
  message: string;
  /** If this is false, a worker can continue once the cause, such as a wrong password or module, is fixed. */
  needsRebuild: boolean;
}

/** A stop as it is stored. Format 1 recorded only damage, with no time, and set the message to null on a retry. */
interface StoredStop {
  message: string | null;
  needsRebuild?: boolean;
  at?: number;
}

function stopDocument(store: Store, generation: string): Document<StoredStop> {
  return new Document(store, { owner: generation, name: 'damage' });
}

export function problemOf(error: unknown): Problem {
  return {
    // `needsRebuild` carries this advice instead.
    message: messageOf(error).replace(/; rebuild the layer$/, ''),
    needsRebuild: error instanceof LostRecordsError || error instanceof CorruptDataError,
  };
}

export async function recordStop(store: Store, generation: string, error: unknown): Promise<void> {
  const at = Date.now();
  await stopDocument(store, generation).put(at, { ...problemOf(error), at });
}

/**
 * Reads why a generation has stopped. Returns undefined if it never has, or if every role has run since, so that one
 * misconfigured worker does not mark a healthy layer as stopped.
 */
export async function readStop(
  store: Store,
  generation: string,
  { allSeenAt }: Presence,
): Promise<Problem | undefined> {
  const { message, needsRebuild = true, at = 0 } = (await stopDocument(store, generation).read()).value ?? {};
  return message && at >= allSeenAt ? { message, needsRebuild } : undefined;
}
