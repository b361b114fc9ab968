import type { StreamingGeneration } from '../../model/catalog/generation.js';
import { IDLE_WAIT_MS, LostRecordsError } from '../../model/ports/log.js';
import type { Services, Signals } from '../../model/ports/services.js';
import { SupersededError } from '../../model/state/cut.js';
import { expiryAt, sweep } from '../../model/state/expiry.js';
import { type Expiry, metadataDocument, revisionOf } from '../../model/state/metadata.js';
import { TileEventFeed, tileOfEvent } from '../../model/topics/tile-events.js';
import { sharedTopic } from '../../model/topics/topics.js';
import { sum } from '../../support/arrays.js';
import { outlastOutages, type RetryOptions, sleep } from '../../support/retry.js';
import { LevelSummaries } from './level-summaries.js';

const REST_MS = 200;
/** Saving the metadata takes no more than about this share of the time. */
const DUTY = 0.2;

/**
 * Keeps a generation's metadata current, from the store at first and from tile-changed events after that. It also
 * expires slices.
 */
export async function keepMetadata(
  services: Services,
  generation: StreamingGeneration,
  { finish, abort }: Signals,
): Promise<void> {
  const { store, log, logger, namespace } = services;
  const retryOptions: RetryOptions = { logger, signal: abort };
  const document = metadataDocument(store, generation.id);
  // The document is read, the feed opened and the store scanned in that order. Each tile is then either in the
  // scan or in a later event, and a write by another keeper is noticed.
  const stored = await document.read({ settled: true });
  let { version } = stored;
  let expiry: Expiry = { horizon: stored.value?.horizon, deleted: stored.value?.deleted };
  const feed = await TileEventFeed.open(services);
  const summaries = new LevelSummaries(store, generation);
  let savedAt = -1;
  let revision = revisionOf(stored.value ?? {});

  async function save(): Promise<void> {
    const next = expiryAt(generation, expiry, Date.now());
    if (sum(feed.positions) === savedAt && next.horizon === expiry.horizon && next.deleted === expiry.deleted)
      return;
    const started = performance.now();
    summaries.expire(next.horizon);
    const metadata = {
      ...(await outlastOutages(() => summaries.metadata(), retryOptions)),
      ...next,
      events: feed.positions,
      eventsTopicId: feed.topicId,
      revision: ++revision,
    };
    const restMs = Math.max(REST_MS, (performance.now() - started) / DUTY);
    if (!(await document.swap(version++, metadata))) {
      throw new SupersededError(`another worker is keeping the metadata of ${generation.layer}`);
    }
    savedAt = sum(feed.positions);
    expiry = next;
    await sleep(restMs, finish);
  }

  async function follow(): Promise<void> {
    abort.throwIfAborted();
    const { events } = await outlastOutages(() => feed.next(IDLE_WAIT_MS, finish), retryOptions);
    const tiles = events
      .filter((event) => event.generation === generation.id)
      .map((event) => {
        const { tile, slice } = tileOfEvent(event);
        return { tile, slice, version: event.version, summary: event.summary };
      });
    await outlastOutages(() => summaries.update(tiles), retryOptions);
  }

  let sweeping: Promise<void> | undefined;
  const ended = new AbortController();
  try {
    summaries.expire(expiry.horizon);
    await summaries.scan(abort);
    await save();
    if (expiry.horizon !== undefined) sweeping = sweep(services, generation, () => expiry, ended.signal);
    while (!finish.aborted) {
      await follow();
      await save();
    }
    const ends = await log.offsets(sharedTopic(namespace, 'tile-changed').name);
    while (feed.positions.some((position, partition) => position < ends[partition].end)) await follow();
    await save();
  } catch (error) {
    // Lost events do no harm, since the keeper restarts and scans the store again.
    throw error instanceof LostRecordsError ? new SupersededError(error.message) : error;
  } finally {
    feed.close();
    ended.abort();
    await sweeping;
  }
}
