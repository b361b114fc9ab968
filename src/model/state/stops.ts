// Why a worker last gave a generation up. It is stored, so that `status` finds it from any process.
import { CorruptDataError, messageOf } from '../../support/errors.js';
import { Document } from '../catalog/documents.js';
import { LostRecordsError } from '../ports/log.js';
import type { Store } from '../ports/store.js';
import type { Presence } from './heartbeats.js';

export interface Problem {
  message: string;
  /** Otherwise a worker can go on once the cause is mended, such as a password or a module. */
  needsRebuild: boolean;
}

/** Format 1 stored only damage, without a time, and a null message once a worker tried again. */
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
    // The flag says it.
    message: messageOf(error).replace(/; rebuild the layer$/, ''),
    needsRebuild: error instanceof LostRecordsError || error instanceof CorruptDataError,
  };
}

export async function recordStop(store: Store, generation: string, error: unknown): Promise<void> {
  const at = Date.now();
  await stopDocument(store, generation).put(at, { ...problemOf(error), at });
}

/** A stop is over once every role has run since. So one worker with a wrong setting does not speak for healthy ones. */
export async function readStop(
  store: Store,
  generation: string,
  { allSeenAt }: Presence,
): Promise<Problem | undefined> {
  const { message, needsRebuild = true, at = 0 } = (await stopDocument(store, generation).read()).value ?? {};
  return message && at >= allSeenAt ? { message, needsRebuild } : undefined;
}
