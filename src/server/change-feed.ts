import { Subject } from 'rxjs';
import type { Services } from '../pipeline/services.js';
import { type TileChanged, TileEventFeed } from '../pipeline/tile-events.js';
import { OffsetGoneError } from '../ports/log.js';
import { sum } from '../support/arrays.js';
import { messageOf, OutageError } from '../support/errors.js';
import { outlastOutages, sleep } from '../support/retry.js';

const WAIT_MS = 400;
/** A feed that has not been seen to be up to date for this long may have been cut without a sound. */
const TRUST_MS = 1500;
const REOPEN_MS = 1000;
/** Past this many, having a client check its tiles is cheaper than telling it what it missed. */
const MOST_REPLAYED = 100_000;

/** Every tile-changed event of the namespace. Each server reads them all, in no consumer group. */
export class ChangeFeed {
  readonly events = new Subject<TileChanged[]>();
  /** Emits when events may have been missed. */
  readonly gaps = new Subject<void>();
  /** Where the events that have been emitted end. Undefined until the feed is open. */
  positions?: number[];
  private confirmedAt = -Infinity;
  private feed?: TileEventFeed;
  private readonly closed = new AbortController();

  constructor(private readonly services: Services) {}

  /** Whether a tile with no event can be taken to be unchanged. */
  get isLive(): boolean {
    return performance.now() - this.confirmedAt < TRUST_MS;
  }

  /** Whether it has passed on all the events up to an id of the event stream. */
  hasReached(eventId: string): boolean {
    const offsets = eventId.split('.').slice(1);
    return offsets.every((offset, partition) => Number(offset) <= (this.positions?.at(partition) ?? -1));
  }

  /** Follows the topic until it is closed. It returns after the first try to open it, whatever came of that. */
  async start(): Promise<void> {
    await this.open().catch(() => undefined);
    void this.follow();
  }

  /** Passes on the events from earlier positions up to the present ones. False if they are too many, or gone. */
  async replay(from: number[], onEvents: (events: TileChanged[]) => void): Promise<boolean> {
    const until = this.positions;
    if (from.length !== until?.length || sum(until) - sum(from) > MOST_REPLAYED) return false;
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
      if (error instanceof OffsetGoneError || error instanceof OutageError) return false;
      throw error;
    } finally {
      feed?.close();
    }
  }

  close(): void {
    this.closed.abort();
    this.feed?.close();
  }

  private async open(): Promise<TileEventFeed> {
    const feed = (this.feed = await TileEventFeed.open(this.services));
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
