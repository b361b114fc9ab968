import type { Tally } from '../../formats/records/tally.js';
import { Document } from '../catalog/documents.js';
import type { Store } from '../ports/store.js';

/** How far one partition of the partials topic is in the tiles. Its offset is also its version. */
export interface MergePosition {
  offset: number;
  /** The leader epoch of the message before the offset, by which a truncated log is noticed. */
  epoch?: number;
  /** For each source partition, the end of the last window that is whole below the offset. */
  sources: Partial<Record<number, { to: number; tally: Tally }>>;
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
