// What WMTS and OGC API - Tiles have in common: the tile matrix set, the layers that are on it, and their tiles.
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { type Bounds, TILES } from '../../../core/pyramid/grid.js';
import { HALF_EQUATOR_METRES } from '../../../core/pyramid/plane.js';
import { DerivationError } from '../../../read/derive/derived-reader.js';
import { resolveStyle } from '../../../read/encode/resolved-style.js';
import { range } from '../../../support/arrays.js';
import { UsageError } from '../../../support/errors.js';
import type { ServerContext } from '../context.js';
import type { LayerDirectory, LayerSnapshot } from '../layer-directory.js';
import { objectOf, originOf } from '../parameters.js';
import {
  REVISION_PARAMETER,
  styleOptionsOf,
  TILE_PARAMS,
  TILE_QUERY,
  type TileQuery,
  zoomsOf,
} from '../tile-query.js';
import { tileSender, type WantedTile } from '../tile-sender.js';

export const MATRIX_SET = 'WebMercatorQuad';
export const TILE_SIDE = 256;
/** The standards take a pixel to be this many metres wide. */
const PIXEL_METRES = 0.000_28;
const DEEPEST_MATRIX = 24;

/** These standards count rows from the top, so there is no `scheme`. */
export const STYLE_QUERY = Object.fromEntries(
  Object.entries(TILE_QUERY).filter(([name]) => name !== 'scheme'),
);

export type StyledRequest = FastifyRequest<{ Querystring: TileQuery }>;

export interface TileMatrix {
  id: string;
  /** The number of tiles along a side. */
  side: number;
  cellSize: number;
  scaleDenominator: number;
}

export const TILE_MATRICES: TileMatrix[] = range(DEEPEST_MATRIX + 1).map((z) => {
  const cellSize = (2 * HALF_EQUATOR_METRES) / TILE_SIDE / 2 ** z;
  return { id: String(z), side: 2 ** z, cellSize, scaleDenominator: cellSize / PIXEL_METRES };
});

export interface TileSet {
  name: string;
  description: string;
  /** The whole map, since live data may come to lie anywhere. */
  bounds: Bounds;
  matrices: TileMatrix[];
}

function checkOnTheMap({ layer, reader }: LayerSnapshot): void {
  if (reader.generation.definition.projection.type !== 'webmercator')
    throw new UsageError(`${layer.name} is a linear layer, which has no place on the Earth`);
}

/** Throws if the layer is not on the world map, or if its tiles would refuse the query. */
export function tileSetOf(snapshot: LayerSnapshot, query: TileQuery): TileSet {
  checkOnTheMap(snapshot);
  const reader = snapshot.readerFor(query);
  reader.at(query.time);
  resolveStyle(reader, undefined, styleOptionsOf(query));
  const [minzoom, maxzoom] = zoomsOf(reader.generation.definition);
  const { name, description } = snapshot.layer;
  return { name, description, bounds: TILES.bounds, matrices: TILE_MATRICES.slice(minzoom, maxzoom + 1) };
}

/** Lists the layers that can be shown with a query. If its parameters fit none, throws the reason. */
export async function tileSetsFor(layers: LayerDirectory, query: TileQuery): Promise<TileSet[]> {
  const sets: TileSet[] = [];
  const refusals: Error[] = [];
  for (const name of await layers.names())
    try {
      sets.push(tileSetOf(await layers.find(name), query));
    } catch (error) {
      if (!(error instanceof UsageError || error instanceof DerivationError)) throw error;
      refusals.push(error);
    }
  const hasStyle = Object.keys(query).some((name) => Object.hasOwn(STYLE_QUERY, name));
  if (sets.length === 0 && refusals.length > 0 && hasStyle) throw refusals[0];
  return sets;
}

/** Makes the links of an answer. They pass on the token and the style, since a client is given only one address. */
export function linker(request: FastifyRequest): (path: string) => string {
  const passed = [...new URLSearchParams(/\?(.*)/.exec(request.url)?.[1])].filter(
    ([name]) => name === 'token' || Object.hasOwn(STYLE_QUERY, name),
  );
  const query = passed.length > 0 ? `?${new URLSearchParams(passed).toString()}` : '';
  return (path) => originOf(request) + path + query;
}

/** Adds a route for PNG tiles of the matrix set. Its path has the parameters `name`, `z`, `y` and `x`. */
export function matrixTileRoute(app: FastifyInstance, context: ServerContext, path: string): void {
  const sendTile = tileSender(context);
  const schema = {
    summary: `A PNG tile of ${TILE_SIDE} pixels, by row and column`,
    params: objectOf(TILE_PARAMS),
    querystring: objectOf({ ...STYLE_QUERY, ...REVISION_PARAMETER }),
  };
  app.get<{ Params: WantedTile; Querystring: TileQuery }>(path, { schema }, async (request, reply) => {
    checkOnTheMap(await context.layers.find(request.params.name));
    request.query.scheme = 'xyz';
    return sendTile(request, reply, { ...request.params, format: 'png', side: TILE_SIDE });
  });
}
