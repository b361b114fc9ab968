// Servers tell mergers which blocks are being looked at, by short leases in the store. A lease is only a hint:
// losing one costs freshness, and never a record.
import type { BlockId } from '../../core/pyramid/tile-id.js';
import { Document } from '../catalog/documents.js';
import type { Store } from '../ports/store.js';

export const LEASE_MS = 30_000;
/** The most leases that are kept, newest first. Mergers could not write more blocks with every window anyway. */
export const MOST_LEASES = 2048;

interface Leases {
  /** Each block with the end of its lease, in milliseconds since 1970. */
  blocks: [block: BlockId, until: number][];
}

function leasesDocument(store: Store, generation: string): Document<Leases> {
  return new Document(store, { owner: generation, name: 'watched', isHint: true });
}

export async function watchedBlocks(store: Store, generation: string): Promise<BlockId[]> {
  const { value } = await leasesDocument(store, generation).read();
  const now = Date.now();
  return value?.blocks.filter(([, until]) => until > now).map(([block]) => block) ?? [];
}

/** Takes or renews leases. Returns false if another server wrote at the same moment. */
export async function leaseBlocks(
  store: Store,
  generation: string,
  blocks: readonly BlockId[],
): Promise<boolean> {
  const document = leasesDocument(store, generation);
  const { version, value } = await document.read();
  const now = Date.now();
  const leases = new Map(value?.blocks.filter(([, until]) => until > now));
  for (const block of blocks) leases.set(block, now + LEASE_MS);
  return document.swap(version, { blocks: [...leases].sort((a, b) => b[1] - a[1]).slice(0, MOST_LEASES) });
}
