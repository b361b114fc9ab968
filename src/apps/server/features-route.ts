import { setImmediate as yieldToEvents } from 'node:timers/promises';
import type { FastifyInstance } from 'fastify';
import { BBOX_EXPECTED, parseBbox } from '../../model/layer/bbox.js';
import { geoJsonOfFigures } from '../../read/encode/figures.js';
import { chooseLevels, overflowedIn } from '../../read/query/layer-reader.js';
import { UsageError } from '../../support/errors.js';
import type { ServerContext } from './context.js';
import { markOverflowed, overflowTag, withOverflowed } from './overflow.js';
import { LAYER_PARAMS, type LayerRequest, objectOf, parsed, textParameter } from './parameters.js';
import { TIME_PARAMETER, WHERE_PARAMETER } from './requested-view.js';
import { sendCached } from './responses.js';

type FeaturesRequest = LayerRequest<{ level?: number; bbox?: string; time?: string; where?: string }>;

const schema = {
  summary:
    'The lines or polygons of a layer that is derived by contours, voronoi, delaunay or vectorize, as GeoJSON',
  params: LAYER_PARAMS,
  querystring: objectOf({
    level: { type: 'integer', description: 'By default the deepest' },
    bbox: textParameter('Only those whose boxes overlap W,S,E,N'),
    ...TIME_PARAMETER,
    ...WHERE_PARAMETER,
  }),
};

export function featuresRoute(app: FastifyInstance, { layers, cache }: ServerContext): void {
  app.get<FeaturesRequest>('/layers/:name/features', { schema }, async (request, reply) => {
    const { params, query } = request;
    const reader = (await layers.find(params.name)).readerFor({ where: query.where });
    const view = reader.at(query.time);
    if (!view.figures)
      throw new UsageError(
        `${params.name} has no features; contours, voronoi, delaunay and vectorize derive those`,
      );
    const bbox = parsed('bbox', query.bbox, parseBbox, BBOX_EXPECTED);
    const [z] = chooseLevels(reader.generation, query.level === undefined ? undefined : [query.level]).slice(
      -1,
    );
    const { version, figures } = await view.figures.ofLevel(z);
    const overflowed = overflowedIn(reader);
    markOverflowed(reply, overflowed);
    return sendCached(request, reply, cache, {
      place: JSON.stringify(['features', z, bbox]),
      tag: `${reader.generation.id}-${version}${view.tag}${overflowTag(overflowed)}`,
      contentType: 'application/geo+json',
      compresses: true,
      async encode() {
        const pieces: Buffer[] = [];
        for (const piece of geoJsonOfFigures(reader, figures(), z, bbox)) {
          pieces.push(Buffer.from(piece));
          await yieldToEvents();
        }
        return withOverflowed(Buffer.concat(pieces), overflowed);
      },
    });
  });
}
