// Workers write heartbeats to the store, so that any process can tell a quiet layer from one that nobody runs.
import { sleep } from '../../support/retry.js';
import { Document } from '../catalog/documents.js';
import type { Generation } from '../catalog/generation.js';
import type { Store } from '../ports/store.js';
import { type Role, rolesOf } from './role.js';

const INTERVAL_MS = 3000;
/** A role counts as running for this long after its last heartbeat. The margin allows for some clock skew. */
const LIFETIME_MS = 11_000;

/**
 * Returns a role's heartbeat document, whose version is the time of the latest heartbeat of any worker in that role.
 */
function heartbeatDocument(store: Store, generation: string, role: Role): Document<object> {
  return new Document(store, { owner: generation, name: `heartbeat/${role}` });
}

/** Sends heartbeats until the signal fires. A heartbeat that fails is not retried. */
export async function sendHeartbeats(
  store: Store,
  generation: string,
  role: Role,
  signal: AbortSignal,
): Promise<void> {
  const document = heartbeatDocument(store, generation, role);
  while (!signal.aborted) {
    // The write is not awaited, so that an unresponsive node does not delay the next heartbeat.
    document.put(Date.now(), {}).catch(() => undefined);
    await sleep(INTERVAL_MS, signal);
  }
}

export interface Presence {
  /** The roles that no worker has at the moment. */
  missingRoles: Role[];
  /** Every role has been running at this time or later. */
  allSeenAt: number;
}

export async function readPresence(store: Store, { id, definition }: Generation): Promise<Presence> {
  const roles = rolesOf(definition);
  const times = await Promise.all(
    roles.map(async (role) => (await heartbeatDocument(store, id, role).read()).version),
  );
  return {
    missingRoles: roles.filter((_, index) => Math.abs(Date.now() - times[index]) > LIFETIME_MS),
    allSeenAt: Math.min(...times),
  };
}
