import type { FastifyInstance } from 'fastify';
import type { Services } from '../../model/ports/services.js';
import { OutageError } from '../../support/errors.js';
import type { Metrics } from './metrics.js';
import { probe } from './probes.js';

const READY =
  '503 if the process cannot do its job. Otherwise 200, with the status ok, or degraded and the reasons';

/** Adds the health, readiness and metrics routes. A tile server passes its `feed`, and a worker has none. */
export function operationRoutes(
  app: FastifyInstance,
  { services, metrics, feed }: { services: Services; metrics: Metrics; feed?: { isLive: boolean } },
): void {
  const config = { isOpen: true };
  app.get('/healthz', { schema: { summary: 'Answers while the process does' }, config }, () => ({
    status: 'ok',
  }));

  app.get('/readyz', { schema: { summary: READY }, config }, async () => {
    const { log, store } = await probe(services);
    // A server can serve tiles without the log. If a log outage made every server unready, the maps would go blank.
    const fatal = store ?? (feed ? undefined : log);
    if (fatal) throw new OutageError(fatal);
    const { size: stopped } = services.monitor.stopped;
    const reasons = [
      ...(feed?.isLive === false
        ? ['the feed of tile changes is down or behind, so maps do not update']
        : []),
      ...(stopped > 0
        ? [`${stopped} of this worker's layers ${stopped === 1 ? 'has' : 'have'} stopped`]
        : []),
    ];
    return reasons.length > 0 ? { status: 'degraded', reasons } : { status: 'ok' };
  });

  app.get('/metrics', { schema: { summary: 'Metrics, for Prometheus' } }, async (_request, reply) =>
    reply.type(metrics.contentType).send(await metrics.scrape()),
  );
}
