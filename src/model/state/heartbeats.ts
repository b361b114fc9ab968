// Workers say in the store that they are there, so that any process can tell a quiet layer from one that nobody runs.
import { sleep } from '../../support/retry.js';
import { Document } from '../catalog/documents.js';
import type { Store } from '../ports/store.js';
import { type Role, ROLES } from './role.js';

const INTERVAL_MS = 3000;
/** A role counts as running for this long after its last heartbeat, which also allows for clocks that differ a little. */
const LIFETIME_MS = 11_000;

/** Its version is the time of the latest heartbeat of any worker in that role. */
function heartbeatDocument(store: Store, generation: string, role: Role): Document<object> {
  return new Document(store, { owner: generation, name: `heartbeat/${role}` });
}

/** Until the signal fires. A heartbeat that fails is simply missed. */
export async function sendHeartbeats(
  store: Store,
  generation: string,
  role: Role,
  signal: AbortSignal,
): Promise<void> {
  const document = heartbeatDocument(store, generation, role);
  while (!signal.aborted) {
    // Nothing waits for the answer, so that one silent node does not hold up the next heartbeat.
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

export async function readPresence(store: Store, generation: string): Promise<Presence> {
  const times = await Promise.all(
    ROLES.map(async (role) => (await heartbeatDocument(store, generation, role).read()).version),
  );
  return {
    missingRoles: ROLES.filter((_, index) => Math.abs(Date.now() - times[index]) > LIFETIME_MS),
    allSeenAt: Math.min(...times),
  };
}
