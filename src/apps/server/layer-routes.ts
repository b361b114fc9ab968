import type { FastifyInstance } from 'fastify';
import type { ServerContext } from './context.js';
import { LAYER_PARAMS, type LayerRequest } from './parameters.js';

export function layerRoutes(app: FastifyInstance, { layers }: ServerContext): void {
  app.get('/layers', { schema: { summary: 'Every layer, with its status and metadata' } }, () =>
    layers.allInfos(),
  );

  app.get<LayerRequest>(
    '/layers/:name',
    { schema: { summary: "A layer's status and metadata", params: LAYER_PARAMS } },
    (request) => layers.info(request.params.name),
  );
}
