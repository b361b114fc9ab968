import { crc32 } from 'node:zlib';
import { Subject } from 'rxjs';
import { LostRecordsError } from '../../model/ports/log.js';
import type { Services } from '../../model/ports/services.js';
import { type TileChanged, TileEventFeed } from '../../model/topics/tile-events.js';
import { sum } from '../../support/arrays.js';
import { messageOf, OutageError } from '../../support/errors.js';
import { outlastOutages, sleep } from '../../support/retry.js';

const WAIT_MS = 400;
/** A feed that has not been confirmed up to date for this long may have been disconnected silently. */
const TRUST_MS = 1500;
const REOPEN_MS = 1000;
/** The most events to replay. Beyond that, it is cheaper for the client to revalidate its tiles. */
const MOST_REPLAYED = 100_000;

/** Follows every tile-changed event of the namespace. Each server reads them all, without a consumer group. */
export class ChangeFeed {
  readonly events = new Subject<TileChanged[]>();
  /** Emits when events may have been missed. */
  readonly gaps = new Subject<void>();
  /** Each partition's offset after the last emitted event, or undefined until the feed is open. */
  private positions?: number[];
  /** A checksum of the id of the topic that the positions refer to. */
  private topicTag = '';
  private confirmedAt = -Infinity;
  private feed?: TileEventFeed;
  private readonly closed = new AbortController();

  constructor(private readonly services: Services) {}

  /** Whether the feed is up to date, so that a tile without an event can be assumed unchanged. */
  get isLive(): boolean {
    return performance.now() - this.confirmedAt < TRUST_MS;
  }

  /** The position after the last emitted event, as text that any server of the namespace can resume from. */
  get cursor(): string {
    return [this.topicTag, ...(this.positions ?? [])].join('.');
  }

  /** Tells whether the feed has emitted every event up to a cursor. */
  hasReached(cursor: string): boolean {
    const offsets = this.offsetsIn(cursor);
    return offsets?.every((offset, partition) => offset <= (this.positions?.at(partition) ?? -1)) ?? false;
  }

  /** Follows the topic until the feed is closed. Resolves after the first attempt to open it, even if that fails. */
  async start(): Promise<void> {
    await this.open().catch(() => undefined);
    void this.follow();
  }

  /**
   * Passes `onEvents` the events from an earlier cursor up to the current one. Returns false if there are too many
   * events, or if they cannot be read.
   */
  async replay(cursor: string, onEvents: (events: TileChanged[]) => void): Promise<boolean> {
    const from = this.offsetsIn(cursor);
    const until = this.positions;
    if (!from || from.length !== until?.length || sum(until) - sum(from) > MOST_REPLAYED) return false;
    if (from.every((position, partition) => position === until[partition])) return true;
    let feed: TileEventFeed | undefined;
    try {
      feed = await TileEventFeed.open(this.services, from);
      do onEvents((await feed.next(0)).events);
      while (
        feed.positions.some((position, partition) => position < until[partition]) &&
        !this.closed.signal.aborted
      );
      return true;
    } catch (error) {
      if (error instanceof LostRecordsError || error instanceof OutageError) return false;
      throw error;
    } finally {
      feed?.close();
    }
  }

  close(): void {
    this.closed.abort();
    this.feed?.close();
  }

  /** Parses a cursor's offsets. Returns undefined if the cursor is malformed or belongs to an earlier topic. */
  private offsetsIn(cursor: string): number[] | undefined {
    const [topicTag, ...offsets] = cursor.split('.');
    const isSound = topicTag === this.topicTag && offsets.every((offset) => /^\d{1,15}$/.test(offset));
    return isSound ? offsets.map(Number) : undefined;
  }

  private async open(): Promise<TileEventFeed> {
    const feed = (this.feed = await TileEventFeed.open(this.services));
    this.topicTag = crc32(feed.topicId).toString(36);
    this.positions = [...feed.positions];
    this.confirmedAt = performance.now();
    this.gaps.next();
    return feed;
  }

  private async follow(): Promise<void> {
    const { signal } = this.closed;
    const { logger } = this.services;
    const isOpen = (): boolean => !signal.aborted;
    while (isOpen()) {
      try {
        await outlastOutages(() => this.read(), { logger, signal });
      } catch (error) {
        if (isOpen()) logger.warn(`the feed of tile changes starts again: ${messageOf(error)}`);
        this.feed?.close();
        this.feed = undefined;
        await sleep(REOPEN_MS, signal);
      }
    }
    this.feed?.close();
  }

  private async read(): Promise<void> {
    try {
      const feed = this.feed ?? (await this.open());
      const { events, behind } = await feed.next(WAIT_MS);
      this.positions = [...feed.positions];
      if (events.length > 0) this.events.next(events);
      if (!behind) this.confirmedAt = performance.now();
    } catch (error) {
      this.confirmedAt = -Infinity;
      throw error;
    }
  }
}

/** Makes the id of a server-sent event from the generations of its stream and the feed's cursor. */
export function eventIdOf(generations: string[], cursor: string): string {
  return `${generations.join('_')}-${cursor}`;
}

export function parseEventId(id: string): { generations: string[]; cursor: string } {
  const [generations, cursor = ''] = id.split('-');
  return { generations: generations.split('_'), cursor };
}
