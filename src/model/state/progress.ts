import { addTallies, afterTracking, emptyTally, type Tally } from '../../formats/records/tally.js';
import { range, sum } from '../../support/arrays.js';
import { outlastOutages, sleep } from '../../support/retry.js';
import { firstMarkOf, startOf, type Stream, type StreamingGeneration } from '../catalog/generation.js';
import { idSettingsOf } from '../layer/definition.js';
import type { OffsetRange } from '../ports/log.js';
import type { Services } from '../ports/services.js';
import type { Store } from '../ports/store.js';
import { missingAsOutage } from '../topics/known-topics.js';
import type { Tracking } from '../topics/partials.js';
import { sharedTopic } from '../topics/topics.js';
import { readPosition } from './merge-position.js';
import { metadataDocument } from './metadata.js';

const POLL_MS = 100;

/** How far a streaming generation's records have been merged into all of its tiles. */
export interface StreamProgress {
  /** Maps each source partition to the offset before which its records are in every tile. */
  done: Map<number, number>;
  /** The same in the offsets that tiles have as their marks. Behind trackers, those are of the by-id topic. */
  merged: Map<number, number>;
  /** The tally of exactly the records before `done`. Behind trackers, it may have later records too. */
  tally: Tally;
  /** How each tracker stood at its offset in `merged`. */
  trackers: Tracking[];
}

export async function readProgress(
  store: Store,
  { id, stream, definition }: StreamingGeneration,
): Promise<StreamProgress> {
  const positions = await Promise.all(
    range(stream.partitions).map((partition) => readPosition(store, id, partition)),
  );
  const merged = new Map<number, number>();
  const trackers: Tracking[] = [];
  const tallies = [emptyTally()];
  for (const source of Object.keys(positions[0].sources).map(Number)) {
    const reached = positions.map(({ sources }) => sources[source]).filter((window) => window !== undefined);
    if (reached.length < positions.length) continue;
    const slowest = reached.reduce((a, b) => (b.to < a.to ? b : a));
    merged.set(source, slowest.to);
    if (slowest.tracking) trackers.push(slowest.tracking);
    tallies.push(slowest.tally);
  }
  const done = idSettingsOf(definition) ? takenByAll(trackers, stream) : merged;
  return { done, merged, tally: afterTracking(addTallies(tallies)), trackers };
}

function takenByAll(trackers: Tracking[], { partitions }: Stream): Map<number, number> {
  if (trackers.length < partitions) return new Map();
  const sources = Math.min(...trackers.map(({ offsets }) => offsets.length));
  return new Map(
    range(sources).map((source) => [source, Math.min(...trackers.map(({ offsets }) => offsets[source]))]),
  );
}

/** Returns the mark that every tile has reached, or would have if the window had touched it. */
export function mergedAt(
  generation: StreamingGeneration,
  { merged }: StreamProgress,
  source: number,
): number {
  return merged.get(source) ?? firstMarkOf(generation, source);
}

/** Returns the offset before which a source partition's records are in every tile. */
export function doneAt(generation: StreamingGeneration, { done }: StreamProgress, partition: number): number {
  return done.get(partition) ?? startOf(generation, partition);
}

/** Counts the source offsets that are not yet in every tile. */
export function lagOf(
  generation: StreamingGeneration,
  progress: StreamProgress,
  source: OffsetRange[],
): number {
  return sum(source.map(({ end }, partition) => Math.max(0, end - doneAt(generation, progress, partition))));
}

/** Waits until every record that the source held at the call is in the tiles, announced, and in the metadata. */
export async function waitUntilCaughtUp(
  { log, store, logger, namespace }: Services,
  generation: StreamingGeneration,
  signal: AbortSignal,
): Promise<void> {
  const withRetries = <T>(action: () => Promise<T>): Promise<T> => outlastOutages(action, { logger, signal });
  const until = async (holds: () => Promise<boolean>): Promise<void> => {
    while (!(await withRetries(holds))) {
      await sleep(POLL_MS, signal);
      signal.throwIfAborted();
    }
  };

  const source = await withRetries(() => log.offsets(generation.definition.source.topic));
  await until(async () => lagOf(generation, await readProgress(store, generation), source) === 0);

  const topic = sharedTopic(namespace, 'tile-changed');
  let ends: { topicId: string; offsets: OffsetRange[] } | undefined;
  async function isSummarised(): Promise<boolean> {
    const { events, eventsTopicId } = (await metadataDocument(store, generation.id).read()).value ?? {};
    if (!ends || ends.topicId !== eventsTopicId) {
      await log.ensureTopic(topic);
      const topicId = await log.topicId(topic.name);
      if (topicId !== ends?.topicId) ends = { topicId, offsets: await log.offsets(topic.name) };
    }
    const { topicId, offsets } = ends;
    return (
      topicId === eventsTopicId &&
      offsets.every(({ end }, partition) => (events?.at(partition) ?? end) >= end)
    );
  }
  await until(() => isSummarised().catch(missingAsOutage));
}
