import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { FastifyInstance } from 'fastify';
import { viewOf } from '../export/tile-json.js';
import { formatLevels } from '../layer/levels.js';
import { isTileAddress, type TileAddress, tileId } from '../pyramid/tile-id.js';
import { entryOf } from '../support/arrays.js';
import { UsageError } from '../support/errors.js';
import { HttpError, NAME_PARAMETER, objectOf, type ServerContext } from './context.js';
import type { LayerSnapshot } from './layer-directory.js';
import { TILE_FORMATS, type TileFormatName } from './tile-formats.js';
import { type Look, lookOf, MAX_ZOOM, TILE_QUERY, type TileQuery } from './tile-query.js';

const LOOKS_PER_LAYER = 256;

interface TileRequest {
  Params: TileAddress & { name: string; format: TileFormatName };
  Querystring: TileQuery;
}

const coordinate = { type: 'integer', minimum: 0 };

const schema = {
  summary: 'A tile, as a picture or as numbers',
  params: objectOf({
    ...NAME_PARAMETER,
    z: { ...coordinate, maximum: MAX_ZOOM },
    x: coordinate,
    y: coordinate,
    format: { type: 'string', enum: Object.keys(TILE_FORMATS) },
  }),
  querystring: objectOf(TILE_QUERY),
};

export function tileRoute(app: FastifyInstance, { layers, cache }: ServerContext): void {
  // Working out a style costs more than sending a cached tile, and a map asks for many tiles with the same.
  const looks = new WeakMap<LayerSnapshot, Map<string, Look>>();
  function lookFor(snapshot: LayerSnapshot, level: number, url: string, query: TileQuery): Look {
    let known = looks.get(snapshot);
    if (!known || known.size >= LOOKS_PER_LAYER) looks.set(snapshot, (known = new Map<string, Look>()));
    const start = url.indexOf('?');
    return entryOf(known, `${level}${start < 0 ? '' : url.slice(start)}`, () =>
      lookOf(snapshot, level, query),
    );
  }

  app.get<TileRequest>(
    '/layers/:name/tiles/:z/:x/:y.:format',
    { schema },
    async ({ params, query, headers, url }, reply) => {
      const snapshot = await layers.find(params.name);
      const address = addressOf(params, query);
      const level = levelFor(snapshot, address.z);
      const { output, style, pictureTag, dataTag } = lookFor(snapshot, level, url, query);

      const depth = address.z - level;
      const generation = snapshot.layer.generation.id;
      const leastVersion = layers.isLive(snapshot) ? (query.version ?? 0) : Infinity;
      const { version, stored } = await cache.tile(
        generation,
        tileId(level, address.x >> depth, address.y >> depth),
        leastVersion,
      );

      const { contentType, isPicture, encode } = TILE_FORMATS[params.format];
      const zipped = !isPicture && /\bgzip\b(?!;q=0(\.0*)?(,|$))/.test(headers['accept-encoding'] ?? '');
      const etag = `"${generation}-${version}-${isPicture ? pictureTag : dataTag}${zipped ? '-gzip' : ''}"`;
      // A browser may keep the tile, but has to ask whether it still holds.
      void reply.header('etag', etag).header('cache-control', 'no-cache');
      if (!isPicture) void reply.header('vary', 'accept-encoding, origin');
      if (headers['if-none-match']?.includes(etag)) return reply.code(304).send();

      // Empty tiles all make the same picture.
      const place = isPicture && !stored ? 'empty' : `${address.z}/${address.x}/${address.y}`;
      const body = await cache.body(`${place}.${params.format}${etag}`, async () => {
        const view = viewOf(snapshot.layer.generation, snapshot.shape, stored, { address, output, depth });
        const bytes = await encode({ ...view, layer: params.name, style });
        return zipped && bytes.length > 0 ? promisify(gzip)(bytes, { level: 3 }) : bytes;
      });
      if (body.length === 0) return reply.code(204).send();
      if (zipped) void reply.header('content-encoding', 'gzip');
      return reply.header('content-type', contentType).send(body);
    },
  );
}

function addressOf({ z, x, y }: TileAddress, { scheme }: TileQuery): TileAddress {
  if (isTileAddress({ z, x, y }, MAX_ZOOM)) return { z, x, y: scheme === 'tms' ? 2 ** z - 1 - y : y };
  const [name, value] = x >= 2 ** z ? ['x', x] : ['y', y];
  throw new UsageError(`${name} is ${value}; expected at most ${2 ** z - 1} on level ${z}`);
}

/** The level that a zoom is drawn from: its own, or else the nearest above it. */
function levelFor({ layer }: LayerSnapshot, z: number): number {
  const { levels } = layer.generation.definition;
  const level = levels.findLast((candidate) => candidate <= z);
  if (level === undefined)
    throw new HttpError(
      404,
      `${layer.name} has the levels ${formatLevels(levels)}, and nothing to draw level ${z} from`,
    );
  return level;
}
