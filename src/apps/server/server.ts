import swagger from '@fastify/swagger';
import fastify, { type FastifyInstance } from 'fastify';
import type { IdMemoryOptions } from '../../model/ids/id-memory.js';
import { IdReplicas } from '../../model/ids/id-replicas.js';
import type { Services } from '../../model/ports/services.js';
import { SpreadFinder } from '../../read/query/spreads.js';
import { readManifest } from '../../support/manifest.js';
import { type AccessOptions, guardAccess } from './access.js';
import { breakdownRoute } from './breakdown-route.js';
import { ChangeFeed } from './change-feed.js';
import type { ServerContext } from './context.js';
import { dashboardRoutes } from './dashboard-routes.js';
import { entityRoutes } from './entity-routes.js';
import { eventRoutes } from './event-routes.js';
import { answerFailures, explainValidation } from './failures.js';
import { featuresRoute } from './features-route.js';
import { inspectRoute } from './inspect-route.js';
import { LayerDirectory } from './layer-directory.js';
import { layerRoutes } from './layer-routes.js';
import { listen, type ListenOptions, type Server } from './listen.js';
import { Metrics } from './metrics.js';
import { ogcRoutes } from './ogc/ogc-routes.js';
import { wmtsRoutes } from './ogc/wmts-routes.js';
import { operationRoutes } from './operation-routes.js';
import { MAX_BODY_BYTES, publishRoute } from './publish-route.js';
import { summaryRoute } from './summary-route.js';
import { TileCache } from './tile-cache.js';
import { tileRoute } from './tile-route.js';
import { tileJsonRoute } from './tilejson-route.js';
import { timeRoutes } from './time-routes.js';
import { reportUnknownParameters } from './unknown-parameters.js';
import { Watches } from './watches.js';
import { zonesRoute } from './zones-route.js';

const REQUEST_TIMEOUT_MS = 60_000;
/** The limit on the length of a path parameter. It exceeds the longest id, even with every byte escaped. */
const LONGEST_PARAMETER = 1600;

const ROUTES = [
  layerRoutes,
  tileJsonRoute,
  tileRoute,
  zonesRoute,
  featuresRoute,
  timeRoutes,
  summaryRoute,
  breakdownRoute,
  inspectRoute,
  entityRoutes,
  eventRoutes,
  wmtsRoutes,
  ogcRoutes,
  publishRoute,
  operationRoutes,
];

export interface ServeOptions extends AccessOptions, ListenOptions, IdMemoryOptions {
  /** The memory for cached tiles and responses, in bytes. The default is 256 MiB. */
  cacheBytes?: number;
  /**
   * The map under the dashboard's layers: the URL of raster tiles with `{z}`, `{x}` and `{y}`, or the URL or the path of
   * a MapLibre style or a PMTiles file.
   */
  basemap?: string;
  /** What the dashboard opens with if its address has nothing after `#`, such as `layer=fleet&time=last:1h`. */
  firstView?: string;
}

export async function serve(services: Services, options: ServeOptions): Promise<Server> {
  const metrics = new Metrics(services);
  const feed = new ChangeFeed(services);
  const cache = new TileCache(services.store, options.cacheBytes);
  const watches = new Watches(services);
  const replicas = new IdReplicas(services, options);
  metrics.watchCaches(cache.lookups);
  // The cache subscribes first, so that no client hears of a change while the old tile is still cached.
  feed.events.subscribe((events) => events.forEach((event) => cache.invalidate(event)));
  feed.gaps.subscribe(() => cache.invalidateAll());
  const app = await createApp(
    {
      services,
      feed,
      cache,
      watches,
      replicas,
      metrics,
      spreads: new SpreadFinder(),
      layers: new LayerDirectory(services, feed),
    },
    options,
  );

  await feed.start();
  return listen(app, options, () => {
    feed.close();
    watches.close();
    replicas.close();
    metrics.close();
  });
}

async function createApp(context: ServerContext, options: ServeOptions): Promise<FastifyInstance> {
  const app = fastify({
    bodyLimit: MAX_BODY_BYTES,
    requestTimeout: REQUEST_TIMEOUT_MS,
    routerOptions: { maxParamLength: LONGEST_PARAMETER },
    schemaErrorFormatter: explainValidation,
  });
  // curl sends a form's content type by default, so a body of any content type is accepted.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) => done(null, body));
  const { version, description } = readManifest();
  await app.register(swagger, { openapi: { info: { title: 'Tiletide', version, description } } });
  answerFailures(app, context.services.logger, context.metrics);
  guardAccess(app, options);
  reportUnknownParameters(app, context.layers);
  for (const routes of ROUTES) routes(app, context);
  app.get('/openapi.json', { schema: { summary: 'This document' }, config: { isOpen: true } }, () =>
    app.swagger(),
  );
  await app.register((page) => dashboardRoutes(page, options));
  return app;
}
