import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { FastifyInstance } from 'fastify';
import { exhaustMap, finalize, interval, map, type Observable, shareReplay, Subscription, timer } from 'rxjs';
import { isStreaming } from '../../model/catalog/generation.js';
import { BBOX_EXPECTED, parseBbox } from '../../model/layer/bbox.js';
import { LEVELS_EXPECTED, parseLevels } from '../../model/layer/levels.js';
import type { TileChanged } from '../../model/topics/tile-events.js';
import { overflowedIn } from '../../read/query/layer-reader.js';
import { entryOf } from '../../support/arrays.js';
import { eventIdOf, parseEventId } from './change-feed.js';
import { HttpError, type ServerContext } from './context.js';
import { EventStream } from './event-stream.js';
import type { LayerSnapshot } from './layer-directory.js';
import { markOverflowed } from './overflow.js';
import { LAYER_PARAMS, objectOf, parsed, textParameter } from './parameters.js';
import { SMOOTH_PARAMETER, TIME_PARAMETER, WHERE_PARAMETER } from './requested-view.js';
import { MAX_ZOOM } from './tile-query.js';
import { type Interest, viewFilter } from './view-filter.js';

const METADATA_POLL_MS = 500;
const KEEP_ALIVE_MS = 15_000;
const RECONNECT_MS = 1000;
const MOST_STREAMS = 10_000;

interface EventsRequest {
  Params: { name: string };
  Querystring: {
    zoom?: string;
    bbox?: string;
    time?: string;
    where?: string;
    smooth?: boolean;
    since?: string;
  };
  Headers: { 'last-event-id'?: string };
}

interface LayerNews {
  snapshot: LayerSnapshot;
  json: string;
}

const schema = {
  summary: 'Server-sent events named tile-changed, metadata-changed, reset, filter-refused and ping',
  params: LAYER_PARAMS,
  querystring: objectOf({
    zoom: textParameter('Only the tiles that these zooms are drawn from, such as 5 or 4-6'),
    bbox: textParameter('Only the tiles that overlap W,S,E,N'),
    ...TIME_PARAMETER,
    ...WHERE_PARAMETER,
    ...SMOOTH_PARAMETER,
    since: textParameter('The id of the last event that was seen, where Last-Event-ID cannot be set'),
  }),
};

export function eventsRoute(app: FastifyInstance, context: ServerContext): void {
  const responses = new Set<ServerResponse>();
  const newsByLayer = new Map<string, Observable<LayerNews>>();
  app.addHook('preClose', (done) => {
    for (const response of responses) response.destroy();
    done();
  });

  app.get<EventsRequest>(
    '/layers/:name/events',
    { schema, exposeHeadRoute: false },
    async ({ params: { name }, query, headers }, reply) => {
      const interest = {
        zooms: parsed('zoom', query.zoom, (text) => parseLevels(text, MAX_ZOOM), LEVELS_EXPECTED),
        bbox: parsed('bbox', query.bbox, parseBbox, BBOX_EXPECTED),
        time: query.time,
        where: query.where,
        smooth: query.smooth,
      };
      const snapshot = await context.layers.find(name);
      // An invalid time or filter is refused before the stream begins.
      const reader = snapshot.readerFor(interest);
      reader.at(interest.time);
      // Events with values that the dictionaries lack would pass any filter.
      if (reader.filteredBy)
        await Promise.all(reader.sources.map(({ dictionaries }) => dictionaries.reload()));
      markOverflowed(reply, overflowedIn(reader));
      if (responses.size >= MOST_STREAMS)
        throw new HttpError(503, `this server has its limit of ${MOST_STREAMS} event streams open`);

      const response = reply.hijack().raw;
      if (response.destroyed) return;
      response.writeHead(200, {
        ...(reply.getHeaders() as OutgoingHttpHeaders),
        'content-type': 'text/event-stream',
        'cache-control': 'no-cache',
        'x-accel-buffering': 'no',
      });
      response.write(`retry: ${RECONNECT_MS}\n\n`);
      const news = entryOf(newsByLayer, name, () => pollLayer(context, name, () => newsByLayer.delete(name)));
      const subscription = follow(
        context,
        response,
        news,
        snapshot,
        interest,
        headers['last-event-id'] ?? query.since,
      );
      responses.add(response);
      response.on('close', () => {
        responses.delete(response);
        subscription.unsubscribe();
      });
    },
  );
}

/** Polls a layer's metadata. All the clients of the layer share one poll of the store. */
function pollLayer({ layers }: ServerContext, name: string, onUnused: () => void): Observable<LayerNews> {
  return timer(0, METADATA_POLL_MS).pipe(
    exhaustMap(async () => ({ snapshot: await layers.find(name), info: await layers.info(name) })),
    map(({ snapshot, info }) => ({ snapshot, json: JSON.stringify(info) })),
    finalize(onUnused),
    shareReplay({ bufferSize: 1, refCount: true }),
  );
}

/**
 * Streams a layer's events to one client. An event's id holds the generation and the topic's offsets, so any server can
 * resume a stream that another server began.
 */
function follow(
  { feed, watches }: ServerContext,
  response: ServerResponse,
  news: Observable<LayerNews>,
  first: LayerSnapshot,
  interest: Interest,
  lastId: string | undefined,
): Subscription {
  let { generation } = first.reader;
  let { scope, newsOf } = viewFilter(first, interest);
  let json: string | undefined;
  let replaying = lastId !== undefined;
  const stream = new EventStream(response, () =>
    replaying ? undefined : eventIdOf(generation.id, feed.cursor),
  );
  const pass = (events: TileChanged[]): void => {
    for (const event of events) for (const news of newsOf(event)) stream.tileChanged(news);
  };

  // A new client gets an event id before any change, so that it can switch its view at once and miss nothing.
  if (!replaying) stream.flush();

  const subscription = new Subscription();
  subscription.add(feed.events.subscribe(pass));
  subscription.add(feed.gaps.subscribe(() => stream.reset()));
  subscription.add(interval(KEEP_ALIVE_MS).subscribe(() => stream.schedule()));
  subscription.add(
    news.pipe(map((latest) => ({ latest, filter: viewFilter(latest.snapshot, interest) }))).subscribe({
      next: ({ latest, filter }) => {
        if (filter.scope !== scope) {
          stream.reset();
          stream.filterRefused(filter.refusal);
        }
        ({ scope, newsOf } = filter);
        ({ generation } = latest.snapshot.reader);
        for (const source of latest.snapshot.reader.sources.filter((source) =>
          isStreaming(source.generation),
        ))
          for (const block of filter.blocks) watches.watch(source.generation.id, block);
        if (latest.json !== json) stream.metadataChanged((json = latest.json));
      },
      // The client reconnects, and is then told what is wrong.
      error: () => response.end(),
    }),
  );

  async function catchUp(id: string): Promise<void> {
    const last = parseEventId(id);
    // A trailing time window, or a result derived from a whole level, may have changed while the client was away.
    const mayHaveMoved =
      generation.definition.derive !== undefined ||
      generation.definition.time?.retain !== undefined ||
      interest.time?.startsWith('last:');
    if (last.generation !== generation.id || mayHaveMoved || !(await feed.replay(last.cursor, pass)))
      stream.reset();
    replaying = false;
    stream.schedule();
  }
  if (lastId !== undefined) catchUp(lastId).catch(() => response.end());
  return subscription;
}
