import type { FastifyInstance } from 'fastify';
import { isTileAddress, type TileAddress } from '../../core/pyramid/tile-id.js';
import { lazyGridTile, lazyZoneTile } from '../../read/encode/lazy-tiles.js';
import {
  type ResolvedStyle,
  resolveStyle,
  needsSpread,
  type StyleOptions,
} from '../../read/encode/resolved-style.js';
import { TILE_FORMATS, type TileFormatName } from '../../read/encode/tile-formats.js';
import { type LayerReader, versionOf } from '../../read/query/layer-reader.js';
import type { Spreads } from '../../read/query/spreads.js';
import { entryOf } from '../../support/arrays.js';
import { UsageError } from '../../support/errors.js';
import type { ServerContext } from './context.js';
import { markOverflowed, overflowTag } from './overflow.js';
import { NAME_PARAMETER, objectOf } from './parameters.js';
import { readingOf } from './requested-view.js';
import { sendCached } from './responses.js';
import { levelFor, MAX_ZOOM, styleOptionsOf, TILE_QUERY, type TileQuery } from './tile-query.js';

const STYLES_PER_LAYER = 256;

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

export function tileRoute(app: FastifyInstance, context: ServerContext): void {
  // Resolving a style costs more than sending a cached tile, and a map requests many tiles in the same style.
  const styles = new WeakMap<LayerReader | Spreads, Map<string, ResolvedStyle>>();
  function styleFor(
    reader: LayerReader,
    spreads: Spreads | undefined,
    url: string,
    options: StyleOptions,
  ): ResolvedStyle {
    let known = styles.get(spreads ?? reader);
    if (!known || known.size >= STYLES_PER_LAYER)
      styles.set(spreads ?? reader, (known = new Map<string, ResolvedStyle>()));
    const start = url.indexOf('?');
    return entryOf(known, start < 0 ? '' : url.slice(start), () => resolveStyle(reader, spreads, options));
  }

  app.get<TileRequest>('/layers/:name/tiles/:z/:x/:y.:format', { schema }, async (request, reply) => {
    const { params, query, url } = request;
    const { format } = params;
    const { contentType, isPicture } = TILE_FORMATS[format];
    const snapshot = await context.layers.find(params.name);
    const address = addressOf(params, query);
    const level = levelFor(snapshot, address.z);
    const options = styleOptionsOf(query);
    const reading = { ...readingOf(context, snapshot, query), groupBy: query.by };
    const { reader, view, loader } = reading;
    const { id, definition } = reader.generation;
    const spreads =
      isPicture && needsSpread(options) ? await context.spreads.of(reader, view, level, loader) : undefined;
    const resolved = styleFor(reader, spreads, url, options);
    const lazyTile = await (definition.zones
      ? lazyZoneTile(reading, address, format)
      : lazyGridTile(reading, address, level, format));
    markOverflowed(reply, lazyTile.overflowed);
    const styleTag = isPicture ? resolved.pictureTag : resolved.dataTag + overflowTag(lazyTile.overflowed);
    // Empty tiles all make the same picture.
    const place =
      isPicture && lazyTile.parts.length === 0 ? 'empty' : `${address.z}/${address.x}/${address.y}`;
    return sendCached(request, reply, context.cache, {
      place: `${place}.${format}`,
      tag: `${id}-${versionOf(lazyTile.parts)}${view.tag}-${styleTag}`,
      contentType,
      compresses: !isPicture,
      encode: () => lazyTile.encode(resolved),
    });
  });
}

function addressOf({ z, x, y }: TileAddress, { scheme }: TileQuery): TileAddress {
  if (isTileAddress({ z, x, y }, MAX_ZOOM)) return { z, x, y: scheme === 'tms' ? 2 ** z - 1 - y : y };
  const [name, value] = x >= 2 ** z ? ['x', x] : ['y', y];
  throw new UsageError(`${name} is ${value}; expected at most ${2 ** z - 1} on level ${z}`);
}
