// Passes the changes of layers on to the clients of event streams.
import type { ServerResponse } from 'node:http';
import { exhaustMap, finalize, interval, map, type Observable, shareReplay, Subscription, timer } from 'rxjs';
import { type Generation, isStreaming } from '../../model/catalog/generation.js';
import type { TileChanged } from '../../model/topics/tile-events.js';
import { entryOf } from '../../support/arrays.js';
import { eventIdOf, parseEventId } from './change-feed.js';
import type { ServerContext } from './context.js';
import { EventPace } from './event-pace.js';
import { EventStream, type Outbox } from './event-stream.js';
import type { LayerSnapshot } from './layer-directory.js';
import { type Interest, type ViewFilter, viewFilter, type WatchedView } from './view-filter.js';
import type { Watches } from './watches.js';

const POLL_MS = 500;
const KEEP_ALIVE_MS = 15_000;

interface LayerNews {
  snapshot: LayerSnapshot;
  json: string;
}

/** One client's view of one layer. */
class Follower {
  generation: Generation;
  private filter: ViewFilter;
  private json?: string;
  private describedAt = -Infinity;

  constructor(
    snapshot: LayerSnapshot,
    private readonly interest: Interest,
    readonly outbox: Outbox,
  ) {
    this.generation = snapshot.reader.generation;
    this.filter = viewFilter(snapshot, interest);
  }

  /** Whether tiles change without events, as those of a trailing time window do, or those derived from a whole level. */
  get movesByItself(): boolean {
    const { derive, time } = this.generation.definition;
    return derive !== undefined || time?.retain !== undefined || !!this.interest.time?.startsWith('last:');
  }

  pass(events: TileChanged[]): void {
    for (const news of this.filter.newsIn(events)) this.outbox.tileChanged(news);
  }

  update({ snapshot, json }: LayerNews, watches: Watches, metadataMs: number): void {
    const filter = viewFilter(snapshot, this.interest);
    if (filter.scope !== this.filter.scope) {
      this.describedAt = -Infinity;
      this.outbox.reset();
      this.outbox.filterRefused(filter.refusal);
    }
    this.filter = filter;
    this.generation = snapshot.reader.generation;
    for (const { generation } of snapshot.reader.sources)
      if (isStreaming(generation)) for (const block of filter.blocks) watches.watch(generation.id, block);
    // Half a poll is allowed for, since polls do not come exactly on time.
    if (json === this.json || performance.now() + POLL_MS / 2 < this.describedAt + metadataMs) return;
    this.describedAt = performance.now();
    this.outbox.metadataChanged((this.json = json));
  }
}

export class Followers {
  private readonly newsByLayer = new Map<string, Observable<LayerNews>>();
  private readonly pace = new EventPace();

  constructor(private readonly context: ServerContext) {}

  /**
   * Streams events to one client. An event's id holds the generations and the topic's offsets, so any server can resume
   * a stream that another server began.
   */
  follow(response: ServerResponse, views: WatchedView[], lastId: string | undefined): Subscription {
    const { feed, watches } = this.context;
    const { pace } = this;
    let isReplaying = lastId !== undefined;
    const stream = new EventStream(
      response,
      (): string | undefined =>
        isReplaying
          ? undefined
          : eventIdOf(
              followers.map(({ generation }) => generation.id),
              feed.cursor,
            ),
      pace.timerFor(JSON.stringify(views.map(({ snapshot, interest }) => [snapshot.layer.name, interest]))),
    );
    const followers = views.map(
      ({ snapshot, interest, label }) => new Follower(snapshot, interest, stream.addOutbox(label)),
    );
    // A new client gets an event id before any change, so that it can switch its view at once and miss nothing.
    if (!isReplaying) stream.flush();

    pace.streams++;
    const subscription = new Subscription(() => pace.streams--);
    subscription.add(interval(KEEP_ALIVE_MS).subscribe(() => stream.schedule()));
    for (const [index, follower] of followers.entries()) {
      subscription.add(feed.events.subscribe((events) => follower.pass(events)));
      subscription.add(feed.gaps.subscribe(() => follower.outbox.reset()));
      const updates = this.newsOf(views[index].snapshot.layer.name).pipe(
        map((news) => follower.update(news, watches, pace.metadataMs)),
      );
      // The client reconnects, and is then told what is wrong.
      subscription.add(updates.subscribe({ error: () => response.end() }));
    }
    if (lastId !== undefined)
      this.catchUp(followers, lastId).then(
        () => {
          isReplaying = false;
          stream.schedule();
        },
        () => response.end(),
      );
    return subscription;
  }

  private async catchUp(followers: Follower[], lastId: string): Promise<void> {
    const { generations, cursor } = parseEventId(lastId);
    const resumed = followers.filter(
      ({ generation, movesByItself }) => generations.includes(generation.id) && !movesByItself,
    );
    const pass = (events: TileChanged[]): void => resumed.forEach((follower) => follower.pass(events));
    const isWhole = resumed.length > 0 && (await this.context.feed.replay(cursor, pass));
    for (const follower of followers) if (!isWhole || !resumed.includes(follower)) follower.outbox.reset();
  }

  /** Polls a layer's metadata. All the clients of the layer share one poll of the store. */
  private newsOf(name: string): Observable<LayerNews> {
    const { layers } = this.context;
    return entryOf(this.newsByLayer, name, () =>
      timer(0, POLL_MS).pipe(
        exhaustMap(async () => ({ snapshot: await layers.find(name), info: await layers.info(name) })),
        map(({ snapshot, info }) => ({ snapshot, json: JSON.stringify(info) })),
        finalize(() => this.newsByLayer.delete(name)),
        shareReplay({ bufferSize: 1, refCount: true }),
      ),
    );
  }
}
