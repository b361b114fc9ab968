import fastify from 'fastify';
import type { Services } from '../../model/ports/services.js';
import { type AccessOptions, guardAccess } from './access.js';
import { answerFailures } from './failures.js';
import { listen, type ListenOptions, type Server } from './listen.js';
import { Metrics } from './metrics.js';
import { operationRoutes } from './operation-routes.js';

export interface MetricsOptions extends ListenOptions, Pick<AccessOptions, 'token' | 'readToken'> {}

/** Serves the health, readiness and metrics of a worker that serves no tiles. */
export function serveMetrics(services: Services, options: MetricsOptions): Promise<Server> {
  const app = fastify();
  const metrics = new Metrics(services);
  answerFailures(app, services.logger, metrics);
  guardAccess(app, options);
  operationRoutes(app, { services, metrics });
  return listen(app, options, () => metrics.close());
}
