import type { FastifyInstance } from 'fastify';
import { TILE_FORMATS } from '../../read/encode/tile-formats.js';
import type { ServerContext } from './context.js';
import { objectOf } from './parameters.js';
import { REVISION_PARAMETER, TILE_PARAMS, TILE_QUERY, type TileQuery } from './tile-query.js';
import { tileSender, type WantedTile } from './tile-sender.js';

const schema = {
  summary: 'A tile, as a picture or as numbers',
  params: objectOf({ ...TILE_PARAMS, format: { type: 'string', enum: Object.keys(TILE_FORMATS) } }),
  querystring: objectOf({ ...TILE_QUERY, ...REVISION_PARAMETER }),
};

export function tileRoute(app: FastifyInstance, context: ServerContext): void {
  const sendTile = tileSender(context);
  app.get<{ Params: WantedTile; Querystring: TileQuery }>(
    '/layers/:name/tiles/:z/:x/:y.:format',
    { schema },
    (request, reply) => sendTile(request, reply, request.params),
  );
}
