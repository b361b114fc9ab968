import type { FastifyInstance } from 'fastify';
import { BBOX_EXPECTED, parseBbox } from '../../model/layer/bbox.js';
import { ENTITY_LIMIT, findEntity, listEntities } from '../../read/query/entities.js';
import { overflowedIn } from '../../read/query/layer-reader.js';
import { quote } from '../../support/errors.js';
import { HttpError, type ServerContext } from './context.js';
import { markOverflowed } from './overflow.js';
import {
  LAYER_PARAMS,
  type LayerRequest,
  NAME_PARAMETER,
  objectOf,
  parsed,
  textParameter,
} from './parameters.js';
import { WHERE_PARAMETER } from './requested-view.js';

type ListRequest = LayerRequest<{ bbox?: string; where?: string; prefix?: string; limit?: number }>;

const HEADERS = { 'content-type': 'application/geo+json', 'cache-control': 'no-cache' };

const listSchema = {
  summary: 'The entities of a layer where they are now, as GeoJSON points in order of id',
  params: LAYER_PARAMS,
  querystring: objectOf({
    bbox: textParameter('Only those in W,S,E,N'),
    prefix: textParameter('Only those whose ids start with this'),
    limit: {
      type: 'integer',
      description: `The most to give, up to ${ENTITY_LIMIT.most} (default: ${ENTITY_LIMIT.usual})`,
    },
    ...WHERE_PARAMETER,
  }),
};

const oneSchema = {
  summary: 'One entity where it is now, with its kept fields',
  params: objectOf({ ...NAME_PARAMETER, id: textParameter("The entity's id") }),
};

export function entityRoutes(app: FastifyInstance, { layers, replicas }: ServerContext): void {
  app.get<ListRequest>('/layers/:name/entities', { schema: listSchema }, async ({ params, query }, reply) => {
    const { where, prefix, limit } = query;
    const reader = (await layers.find(params.name)).readerFor({ where });
    const bbox = parsed('bbox', query.bbox, parseBbox, BBOX_EXPECTED);
    const collection = await listEntities(reader, replicas.of(reader.generation), { bbox, prefix, limit });
    markOverflowed(reply, overflowedIn(reader));
    return reply.headers(HEADERS).send(JSON.stringify(collection));
  });

  app.get<{ Params: { name: string; id: string } }>(
    '/layers/:name/entities/:id',
    { schema: oneSchema },
    async ({ params: { name, id } }, reply) => {
      const { reader } = await layers.find(name);
      const feature = await findEntity(reader, replicas.of(reader.generation), id);
      if (!feature) throw new HttpError(404, `${name} has no entity ${quote(id)} at present`);
      return reply.headers(HEADERS).send(JSON.stringify(feature));
    },
  );
}
