import type { FastifyInstance, FastifyRequest } from 'fastify';
import { Grid } from '../../core/pyramid/grid.js';
import { deepestLevel } from '../../model/layer/definition.js';
import { busyExtent } from '../../read/encode/busy-extent.js';
import { dataExtent, zoneExtent } from '../../read/encode/data-extent.js';
import { resolveStyle } from '../../read/encode/resolved-style.js';
import {
  checkSplittable,
  TILE_FORMATS,
  type TileFormatName,
  vectorLayerOf,
} from '../../read/encode/tile-formats.js';
import { type LayerReader, overflowedIn } from '../../read/query/layer-reader.js';
import type { ServerContext } from './context.js';
import { markOverflowed } from './overflow.js';
import { LAYER_PARAMS, type LayerRequest, objectOf, originOf } from './parameters.js';
import { styleOptionsOf, TILE_QUERY, type TileQuery, zoomsOf } from './tile-query.js';

type TileJsonRequest = LayerRequest<TileQuery & { format: TileFormatName }>;

const schema = {
  summary: 'TileJSON 3. Parameters other than format are passed on to the tiles',
  params: LAYER_PARAMS,
  querystring: objectOf({
    format: { type: 'string', enum: Object.keys(TILE_FORMATS), default: 'png' },
    ...TILE_QUERY,
  }),
};

export function tileJsonRoute(app: FastifyInstance, { layers }: ServerContext): void {
  app.get<TileJsonRequest>('/layers/:name/tilejson.json', { schema }, async (request, reply) => {
    const snapshot = await layers.find(request.params.name);
    const { name, description } = snapshot.layer;
    const reader = snapshot.readerFor(request.query);
    const { definition } = reader.generation;
    const [minzoom, maxzoom] = zoomsOf(definition);
    const { format, scheme = 'xyz', where, by } = request.query;
    // Parameters that the tile route would refuse are refused here too.
    reader.at(request.query.time);
    const { output } = resolveStyle(reader, undefined, styleOptionsOf(request.query));
    checkSplittable(format, by);
    const unsmoothed = snapshot.readerFor({ where });
    const place = definition.zones ? await placeOfZones(unsmoothed) : await placeOf(unsmoothed);
    return {
      tilejson: '3.0.0',
      name,
      description,
      tiles: [tileTemplate(request, name, format)],
      scheme,
      minzoom,
      maxzoom,
      ...place,
      ...(format === 'mvt' ? { vector_layers: [vectorLayerOf(reader, output, minzoom, maxzoom, by)] } : {}),
      ...markOverflowed(reply, overflowedIn(reader, by)),
    };
  });
}

function tileTemplate(request: FastifyRequest, name: string, format: string): string {
  const query = new URLSearchParams(/\?(.*)/.exec(request.url)?.[1]);
  query.delete('format');
  return `${originOf(request)}/layers/${name}/tiles/{z}/{x}/{y}.${format}${query.size > 0 ? `?${query.toString()}` : ''}`;
}

/**
 * Gives a grid layer's bounds and centre. TileJSON has only degrees, so a linear layer is described as if it filled the
 * Mercator square.
 */
async function placeOf(reader: LayerReader): Promise<object> {
  const { definition } = reader.generation;
  const extent = await dataExtent(reader);
  const { bins, levels } = definition;
  const square = new Grid({ type: 'webmercator' }, ...bins);
  // The bounds are those of the grid, since live data may come to lie anywhere.
  if (!extent) return { bounds: square.bounds };
  const [west, south, east, north] = square.boundsOf(extent, levels[0]);
  const tilesAcross = Math.max(
    (extent.right - extent.left + 1) / bins[0],
    (extent.bottom - extent.top + 1) / bins[1],
  );
  const zoom = Math.min(
    deepestLevel(definition),
    levels[0] + Math.max(0, Math.floor(Math.log2(2 / tilesAcross))),
  );
  // A plot's outliers are what it is looked at for, and a derived layer may take long to work out.
  const isTrimmed = definition.projection.type === 'webmercator' && definition.derive === undefined;
  const busy = isTrimmed ? await busyExtent(reader, extent) : undefined;
  return {
    bounds: square.bounds,
    view_bounds: busy && square.boundsOf(busy.range, busy.z),
    center: [(west + east) / 2, (south + north) / 2, zoom],
    data_bounds: [west, south, east, north],
  };
}

async function placeOfZones(reader: LayerReader): Promise<object> {
  const { bounds } = reader.shape.grid;
  const extent = await zoneExtent(reader);
  if (!extent) return { bounds };
  const [west, south, east, north] = extent;
  const [, maxzoom] = zoomsOf(reader.generation.definition);
  const zoom = Math.max(0, Math.min(maxzoom, Math.floor(Math.log2(720 / (east - west)))));
  return { bounds, center: [(west + east) / 2, (south + north) / 2, zoom], data_bounds: extent };
}
