import { rangeOf, type SliceId, slicesInTier } from '../../core/time/slice-id.js';
import type { SliceRange } from '../../core/time/slicing.js';
import type { Tally } from '../../formats/records/tally.js';
import { sum } from '../../support/arrays.js';
import { Document } from '../catalog/documents.js';
import type { Generation } from '../catalog/generation.js';
import type { Store } from '../ports/store.js';

/** How far expiry has come, as two slice numbers. Both only move forward. */
export interface Expiry {
  /** The slices before this one are neither read nor written. */
  horizon?: number;
  /** The slices before this one may have been deleted. */
  deleted?: number;
}

export interface Metadata extends Expiry {
  /**
   * The encoded `Summary` of each level that has a tile, in base64. In a layer with time, it covers all single slices
   * and no roll-ups.
   */
  levels: Partial<Record<number, string>>;
  /** The metadata reflects every tile-changed event before these offsets. Only a streaming generation has them. */
  events?: number[];
  /** The id of the topic that `events` refers to. */
  eventsTopicId?: string;
  /** See `revisionOf`. */
  revision?: number;
  /** The tally of a generation built from files. A streaming generation keeps its tallies in the mergers' positions. */
  tally?: Tally;
  /** The number of entities in a generation that was built from files or copied. */
  entities?: number;
  /**
   * The slices that hold records, as one range for each roll-up of the top tier, from its first such slice to its last.
   */
  occupied?: SliceRange[];
}

export function metadataDocument(store: Store, generation: string): Document<Metadata> {
  return new Document(store, { owner: generation, name: 'metadata' });
}

export async function readMetadata(store: Store, generation: Generation): Promise<Metadata> {
  return (await metadataDocument(store, generation.id).read()).value ?? { levels: {} };
}

/**
 * Returns a number that rises after any change to a tile, even if the offsets of events restart. Format 1 stored no
 * revision, so the sum of those offsets stands in for it.
 */
export function revisionOf({ revision, events = [] }: Pick<Metadata, 'revision' | 'events'>): number {
  return revision ?? sum(events);
}

export function levelsOf(summaries: Map<number, Buffer>): Metadata['levels'] {
  return Object.fromEntries([...summaries].map(([z, summary]) => [z, summary.toString('base64')]));
}

/** Computes `Metadata.occupied` from the ids of single slices, in any order. */
export function occupiedBy(
  { definition: { time } }: Generation,
  slices: Iterable<SliceId>,
): Metadata['occupied'] {
  if (!time) return undefined;
  const runs = new Map<number, SliceRange>();
  for (const slice of slices) {
    const { first, end } = rangeOf(slice);
    const rollUp = Math.floor(first / slicesInTier(time.tiers - 1));
    const run = runs.get(rollUp) ?? { first, end };
    runs.set(rollUp, { first: Math.min(first, run.first), end: Math.max(end, run.end) });
  }
  return [...runs.values()].sort((a, b) => a.first - b.first);
}
