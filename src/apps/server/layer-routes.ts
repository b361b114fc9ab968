import type { FastifyInstance } from 'fastify';
import { withExtremes } from '../../read/derive/derived-extremes.js';
import type { ServerContext } from './context.js';
import { LAYER_PARAMS, type LayerRequest } from './parameters.js';

export function layerRoutes(app: FastifyInstance, { layers, spreads }: ServerContext): void {
  app.get('/layers', { schema: { summary: 'Every layer, with its status and metadata' } }, () =>
    layers.allInfos(),
  );

  app.get<LayerRequest>(
    '/layers/:name',
    { schema: { summary: "A layer's status and metadata", params: LAYER_PARAMS } },
    async ({ params: { name } }) => {
      const { stored, reader } = await layers.find(name);
      const info = await layers.info(name);
      return stored ? info : withExtremes(info, reader, spreads);
    },
  );
}
