import { Document } from '../catalog/documents.js';
import type { Store } from '../ports/store.js';
import type { Tally } from '../records/tally.js';
import type { PendingBundle } from './pending-bucket.js';

/** How far one partition of the partials topic is in the tiles. Its offset is also its version. */
export interface MergePosition {
  offset: number;
  /** For each source partition, the end of the last window that is whole below the offset. */
  sources: Partial<Record<number, { to: number; tally: Tally }>>;
}

export function positionDocument(
  store: Store,
  generation: string,
  partition: number,
): Document<MergePosition> {
  return new Document(store, generation, `merged/${partition}`);
}

export async function readPosition(
  store: Store,
  generation: string,
  partition: number,
): Promise<MergePosition> {
  return (await positionDocument(store, generation, partition).read()).value ?? { offset: 0, sources: {} };
}

/** Follows the bundles of one partition, to move its position as far as the oldest one not yet written. */
export class PositionTracker {
  /** Where the next read starts. */
  next: number;
  private readonly bundles: { offset: number; bundle: PendingBundle }[] = [];

  constructor(
    readonly partition: number,
    readonly position: MergePosition,
  ) {
    this.next = position.offset;
  }

  received(offset: number, bundle: PendingBundle): void {
    this.bundles.push({ offset, bundle });
  }

  /** Tells whether the position moved. */
  advance(): boolean {
    const { position, bundles } = this;
    const firstUnwritten = bundles.findIndex(({ bundle }) => bundle.unwritten > 0);
    for (const { bundle } of bundles.splice(0, firstUnwritten < 0 ? bundles.length : firstUnwritten)) {
      const { last, source, to, tally } = bundle.header;
      if (last && to > (position.sources[source]?.to ?? 0)) position.sources[source] = { to, tally };
    }
    const before = position.offset;
    position.offset = bundles.at(0)?.offset ?? this.next;
    return position.offset > before;
  }
}
