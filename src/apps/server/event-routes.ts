import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { overflowedIn } from '../../read/query/layer-reader.js';
import { allowRevalidating } from './cache-control.js';
import { HttpError, type ServerContext } from './context.js';
import { Followers } from './followers.js';
import { type InterestQuery, INTEREST_QUERY, interestIn, viewsOf } from './interests.js';
import { markOverflowed } from './overflow.js';
import { LAYER_PARAMS, type LayerRequest, objectOf, textParameter } from './parameters.js';
import type { WatchedView } from './view-filter.js';

const RECONNECT_MS = 1000;
const MOST_STREAMS = 10_000;

const SINCE_PARAMETER = {
  since: textParameter('The id of the last event that was seen, where Last-Event-ID cannot be set'),
};

const OF_ONE = {
  summary: 'Server-sent events named tile-changed, metadata-changed, reset, filter-refused and ping',
  params: LAYER_PARAMS,
  querystring: objectOf({ ...INTEREST_QUERY, ...SINCE_PARAMETER }),
};

const OF_SEVERAL = {
  summary: 'The events of several layers on one stream. A parameter such as where.1 is for one of them alone',
  querystring: objectOf({
    layers: textParameter('The names of the layers, with commas between them'),
    ...INTEREST_QUERY,
    ...SINCE_PARAMETER,
  }),
};

export function eventRoutes(app: FastifyInstance, context: ServerContext): void {
  const responses = new Set<ServerResponse>();
  const followers = new Followers(context);
  app.addHook('preClose', (done) => {
    for (const response of responses) response.destroy();
    done();
  });

  async function stream(
    { headers, query }: FastifyRequest,
    reply: FastifyReply,
    views: WatchedView[],
  ): Promise<void> {
    const readers = views.map(({ snapshot, interest }) => snapshot.readerFor(interest));
    // Events with values that the dictionaries lack would pass any filter.
    const sources = readers.flatMap((reader) => (reader.filteredBy ? reader.sources : []));
    await Promise.all(sources.map(({ dictionaries }) => dictionaries.reload()));
    markOverflowed(reply, [...new Set(readers.flatMap((reader) => overflowedIn(reader)))]);
    if (responses.size >= MOST_STREAMS)
      throw new HttpError(503, `this server has its limit of ${MOST_STREAMS} event streams open`);

    allowRevalidating(reply);
    const response = reply.hijack().raw;
    if (response.destroyed) return;
    response.writeHead(200, {
      ...(reply.getHeaders() as OutgoingHttpHeaders),
      'content-type': 'text/event-stream',
      'x-accel-buffering': 'no',
    });
    response.write(`retry: ${RECONNECT_MS}\n\n`);
    const lastId = headers['last-event-id']?.toString() ?? (query as { since?: string }).since;
    const subscription = followers.follow(response, views, lastId);
    responses.add(response);
    response.on('close', () => {
      responses.delete(response);
      subscription.unsubscribe();
    });
  }

  app.get<LayerRequest<InterestQuery>>(
    '/layers/:name/events',
    { schema: OF_ONE, exposeHeadRoute: false },
    async (request, reply) => {
      const snapshot = await context.layers.find(request.params.name);
      await stream(request, reply, [{ snapshot, interest: interestIn(snapshot, request.query) }]);
    },
  );

  app.get<{ Querystring: InterestQuery }>(
    '/events',
    { schema: OF_SEVERAL, exposeHeadRoute: false },
    async (request, reply) => stream(request, reply, await viewsOf(context.layers, request.query)),
  );
}
