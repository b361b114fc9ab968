import type { AddressInfo } from 'node:net';
import swagger from '@fastify/swagger';
import fastify, { type FastifyInstance } from 'fastify';
import { Catalog } from '../catalog/catalog.js';
import type { Services } from '../pipeline/services.js';
import { OutageError, TiletideError } from '../support/errors.js';
import { readManifest } from '../support/manifest.js';
import { type AccessOptions, guardAccess } from './access.js';
import { ChangeFeed } from './change-feed.js';
import type { ServerContext } from './context.js';
import { dashboardRoutes } from './dashboard-routes.js';
import { eventsRoute } from './events-route.js';
import { answerFailures, explainValidation } from './failures.js';
import { LayerDirectory } from './layer-directory.js';
import { layerRoutes } from './layer-routes.js';
import { MAX_BODY_BYTES, publishRoute } from './publish-route.js';
import { TileCache } from './tile-cache.js';
import { tileRoute } from './tile-route.js';

const REQUEST_TIMEOUT_MS = 60_000;
const CLOSE_GRACE_MS = 5000;
/** Past the longest topic name. */
const LONGEST_PARAMETER = 300;

export interface ServeOptions extends AccessOptions {
  /** The default is 8080, and 0 takes any free port. */
  port?: number;
  /** The memory for cached tiles and responses. */
  cacheBytes?: number;
  /** The URL of raster tiles to show under the dashboard's layers, with `{z}`, `{x}` and `{y}`. */
  basemap?: string;
}

export interface Server {
  /** Such as `http://127.0.0.1:8080`. */
  url: string;
  close(): Promise<void>;
}

export async function serve(services: Services, options: ServeOptions): Promise<Server> {
  const { host = '127.0.0.1', port = 8080 } = options;
  const feed = new ChangeFeed(services);
  const cache = new TileCache(services.store, options.cacheBytes);
  // The cache subscribes first, so that no client hears of a change while the old tile is still cached.
  feed.events.subscribe((events) => events.forEach((event) => cache.invalidate(event)));
  feed.gaps.subscribe(() => cache.invalidateAll());
  const app = await createApp({ services, feed, cache, layers: new LayerDirectory(services, feed) }, options);

  await feed.start();
  await app.listen({ host, port }).catch((error: unknown) => {
    feed.close();
    const { code, message } = error as NodeJS.ErrnoException;
    const reason = code === 'EADDRINUSE' ? 'it is in use; choose another with --port' : message;
    throw new TiletideError(`cannot listen on port ${port} of ${host}: ${reason}`, { cause: error });
  });
  return {
    url: `http://${host.includes(':') ? `[${host}]` : host}:${(app.server.address() as AddressInfo).port}`,
    async close(): Promise<void> {
      const timer = setTimeout(() => app.server.closeAllConnections(), CLOSE_GRACE_MS);
      await app.close();
      clearTimeout(timer);
      feed.close();
    },
  };
}

async function createApp(context: ServerContext, options: ServeOptions): Promise<FastifyInstance> {
  const app = fastify({
    bodyLimit: MAX_BODY_BYTES,
    requestTimeout: REQUEST_TIMEOUT_MS,
    routerOptions: { maxParamLength: LONGEST_PARAMETER },
    schemaErrorFormatter: explainValidation,
  });
  const { version, description } = readManifest();
  await app.register(swagger, { openapi: { info: { title: 'Tiletide', version, description } } });
  answerFailures(app, context.services.logger);
  guardAccess(app, options);
  for (const routes of [layerRoutes, tileRoute, eventsRoute, publishRoute, operationRoutes])
    routes(app, context);
  await app.register((page) => dashboardRoutes(page, options.basemap));
  return app;
}

function operationRoutes(app: FastifyInstance, { services, feed }: ServerContext): void {
  app.get('/healthz', { schema: { summary: 'Answers while the process does' } }, () => ({ status: 'ok' }));
  app.get(
    '/readyz',
    { schema: { summary: 'Answers 200 if the store and the feed of changes both do, or else 503' } },
    async () => {
      await new Catalog(services.store).entries();
      if (!feed.isLive)
        throw new OutageError(
          'the feed of tile changes is down or behind, so tiles are read from the store and maps do not update',
        );
      return { status: 'ok' };
    },
  );
  app.get('/openapi.json', { schema: { summary: 'This document' } }, () => app.swagger());
}
