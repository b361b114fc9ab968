import { rangeOf, type SliceId, slicesInTier } from '../../core/time/slice-id.js';
import type { SliceRange } from '../../core/time/slicing.js';
import type { Tally } from '../../formats/records/tally.js';
import { sum } from '../../support/arrays.js';
import { Document } from '../catalog/documents.js';
import type { Generation } from '../catalog/generation.js';
import type { Store } from '../ports/store.js';

/** Slices by their numbers. Both only move forward. */
export interface Expiry {
  /** The slices before this one are neither read nor written. */
  horizon?: number;
  /** Those before this one may have been deleted. */
  deleted?: number;
}

export interface Metadata extends Expiry {
  /** The encoded `Summary` of each level that has a tile, in base64. With time, it is that of all single slices. */
  levels: Partial<Record<number, string>>;
  /** Of a streaming generation: it reflects every tile-changed event below these offsets. */
  events?: number[];
  /** The id of the topic that those offsets are of. */
  eventsTopicId?: string;
  /** See `revisionOf`. */
  revision?: number;
  /** Of a generation built from files. A streaming one has its tallies in the mergers' positions. */
  tally?: Tally;
  /** The slices that hold records, as runs from the first to the last within each of the largest roll-ups. */
  occupied?: SliceRange[];
}

export function metadataDocument(store: Store, generation: string): Document<Metadata> {
  return new Document(store, { owner: generation, name: 'metadata' });
}

export async function readMetadata(store: Store, generation: Generation): Promise<Metadata> {
  return (await metadataDocument(store, generation.id).read()).value ?? { levels: {} };
}

/** Rises after any change of a tile, also where the offsets of events start anew. Format 1 stored only those. */
export function revisionOf({ revision, events = [] }: Pick<Metadata, 'revision' | 'events'>): number {
  return revision ?? sum(events);
}

export function levelsOf(summaries: Map<number, Buffer>): Metadata['levels'] {
  return Object.fromEntries([...summaries].map(([z, summary]) => [z, summary.toString('base64')]));
}

/** Takes the ids of single slices, in any order. */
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
