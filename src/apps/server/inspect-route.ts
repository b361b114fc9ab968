import type { FastifyInstance } from 'fastify';
import { inspect } from '../../read/query/inspection.js';
import { overflowedIn } from '../../read/query/layer-reader.js';
import { UsageError } from '../../support/errors.js';
import type { ServerContext } from './context.js';
import { markOverflowed } from './overflow.js';
import { LAYER_PARAMS, type LayerRequest, objectOf, parsedPoint, textParameter } from './parameters.js';
import {
  OUTPUT_PARAMETER,
  readingOf,
  SMOOTH_PARAMETER,
  STEP_PARAMETER,
  VIEW_QUERY,
  type ViewQuery,
} from './requested-view.js';
import { levelFor, MAX_ZOOM } from './tile-query.js';

type InspectRequest = LayerRequest<ViewQuery & { point?: string; zoom?: number; every?: string }>;

const POINT_EXPECTED = "X,Y in the layer's coordinates, which on a map are the longitude and the latitude";

const schema = {
  summary: 'The values, breakdowns and series of the bin or the zones at a point, as GeoJSON',
  params: LAYER_PARAMS,
  querystring: objectOf({
    point: textParameter(`${POINT_EXPECTED}. It must be given`),
    zoom: {
      type: 'integer',
      minimum: 0,
      maximum: MAX_ZOOM,
      description: 'The zoom whose bin is wanted. By default the deepest',
    },
    ...OUTPUT_PARAMETER,
    ...VIEW_QUERY,
    ...SMOOTH_PARAMETER,
    ...STEP_PARAMETER,
  }),
};

export function inspectRoute(app: FastifyInstance, context: ServerContext): void {
  app.get<InspectRequest>('/layers/:name/inspect', { schema }, async ({ params, query }, reply) => {
    const snapshot = await context.layers.find(params.name);
    const point = parsedPoint(query.point, snapshot.reader.generation.definition.projection);
    if (!point) throw new UsageError(`point is missing; expected ${POINT_EXPECTED}`);
    const { reader, loader } = readingOf(context, snapshot, query);
    const level = levelFor(snapshot, query.zoom ?? MAX_ZOOM);
    const features = await inspect(reader, { ...query, point, level }, loader);
    return { type: 'FeatureCollection', features, ...markOverflowed(reply, overflowedIn(reader)) };
  });
}
