import type { FastifyInstance } from 'fastify';
import { findOutput } from '../../core/aggregate/aggregate.js';
import { BBOX_EXPECTED, parseBbox } from '../../model/layer/bbox.js';
import { inPieces } from '../../read/encode/text-pieces.js';
import { splittingDimension } from '../../read/encode/tile-groups.js';
import { geoJsonOf } from '../../read/encode/zone-export.js';
import { overflowedIn, versionOf } from '../../read/query/layer-reader.js';
import { ZoneValues } from '../../read/query/zone-values.js';
import { Pacer } from '../../support/pacer.js';
import type { ServerContext } from './context.js';
import { markOverflowed, overflowTag, withOverflowed } from './overflow.js';
import {
  LAYER_PARAMS,
  type LayerRequest,
  objectOf,
  parsed,
  parsedPoint,
  textParameter,
} from './parameters.js';
import { BY_PARAMETER, OUTPUT_PARAMETER, readingOf, VIEW_QUERY, type ViewQuery } from './requested-view.js';
import { sendCached } from './responses.js';

export function zonesRoute(app: FastifyInstance, context: ServerContext): void {
  const querystring = objectOf({
    ...OUTPUT_PARAMETER,
    ...VIEW_QUERY,
    ...BY_PARAMETER,
    bbox: textParameter('Only the zones whose boxes overlap W,S,E,N'),
    point: textParameter('Only the zones that hold LON,LAT'),
    geometry: { type: 'boolean', description: 'With false, the values come without their polygons' },
  });
  app.get<LayerRequest<ViewQuery & { by?: string; bbox?: string; point?: string; geometry?: boolean }>>(
    '/layers/:name/zones',
    { schema: { summary: "A zone layer's values, as GeoJSON", params: LAYER_PARAMS, querystring } },
    async (request, reply) => {
      const { query } = request;
      const reading = readingOf(context, await context.layers.find(request.params.name), query);
      const { generation, shape } = reading.reader;
      const values = new ZoneValues(reading.reader);
      const chosen = findOutput(shape.aggregate, query.output);
      const dimension = splittingDimension(reading.reader, query.by);
      const split = dimension === undefined ? '' : `-by${dimension}`;
      const area = {
        bbox: parsed('bbox', query.bbox, parseBbox, BBOX_EXPECTED),
        point: parsedPoint(query.point, { type: 'webmercator' }),
      };
      const tiles = await values.tiles(reading.view, area, reading.loader);
      const version = versionOf(tiles);
      const overflowed = overflowedIn(reading.reader, query.by);
      markOverflowed(reply, overflowed);
      return sendCached(request, reply, context.cache, {
        place: JSON.stringify([area, query.geometry]),
        tag: `${generation.id}-${version}${reading.view.tag}-${shape.aggregate.outputs.indexOf(chosen)}${split}${overflowTag(overflowed)}`,
        contentType: 'application/geo+json',
        compresses: true,
        encode: async () => {
          const features = geoJsonOf(values, values.all(tiles, area), {
            ...query,
            output: chosen,
            groupBy: query.by,
          });
          const pieces = await new Pacer().map(inPieces(features), (text) => Buffer.from(text));
          return withOverflowed(Buffer.concat(pieces), overflowed);
        },
      });
    },
  );
}
