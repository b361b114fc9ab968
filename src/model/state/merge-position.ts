import type { Tally } from '../../formats/records/tally.js';
import { Document } from '../catalog/documents.js';
import type { Store } from '../ports/store.js';
import type { Tracking } from '../topics/partials.js';

/**
 * How far one partition of the partials topic has been merged into the tiles. The offset is also the version of the
 * stored document.
 */
export interface MergePosition {
  offset: number;
  /** The leader epoch of the message before the offset, by which a truncated log is noticed. */
  epoch?: number;
  /** The end and the tally of each source partition's last window that lies wholly before the offset. */
  sources: Partial<Record<number, { to: number; tally: Tally; tracking?: Tracking }>>;
}

export function positionDocument(
  store: Store,
  generation: string,
  partition: number,
): Document<MergePosition> {
  return new Document(store, { owner: generation, name: `merged/${partition}` });
}

export async function readPosition(
  store: Store,
  generation: string,
  partition: number,
): Promise<MergePosition> {
  return (await positionDocument(store, generation, partition).read()).value ?? { offset: 0, sources: {} };
}
