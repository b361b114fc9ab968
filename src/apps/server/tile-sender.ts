import type { FastifyReply, FastifyRequest } from 'fastify';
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
import { resizedPng } from '../../read/render/picture.js';
import { entryOf } from '../../support/arrays.js';
import { UsageError } from '../../support/errors.js';
import type { ServerContext } from './context.js';
import type { LayerSnapshot } from './layer-directory.js';
import { markOverflowed, overflowTag } from './overflow.js';
import { readingOf } from './requested-view.js';
import { type CachedResponse, sendCached } from './responses.js';
import { levelFor, MAX_ZOOM, styleOptionsOf, type TileQuery } from './tile-query.js';

const STYLES_PER_LAYER = 256;

export interface WantedTile extends TileAddress {
  name: string;
  format: TileFormatName;
  /** The pixels along a side that a PNG must have, whatever the layer's bins. */
  side?: number;
}

type Prepared = CachedResponse & { overflowed: string[] };

type TileSender = (
  request: FastifyRequest<{ Querystring: TileQuery }>,
  reply: FastifyReply,
  wanted: WantedTile,
) => Promise<FastifyReply>;

/** Makes the function that answers a request for a tile, however its route spells that. */
export function tileSender(context: ServerContext): TileSender {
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

  async function prepare(
    snapshot: LayerSnapshot,
    { query, url }: FastifyRequest<{ Querystring: TileQuery }>,
    wanted: WantedTile,
  ): Promise<Prepared> {
    const { format, side } = wanted;
    const { contentType, isPicture } = TILE_FORMATS[format];
    const address = addressOf(wanted, query);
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
    const styleTag = isPicture ? resolved.pictureTag : resolved.dataTag + overflowTag(lazyTile.overflowed);
    // Empty tiles all make the same picture.
    const place =
      isPicture && lazyTile.parts.length === 0 ? 'empty' : `${address.z}/${address.x}/${address.y}`;
    return {
      overflowed: lazyTile.overflowed,
      place: `${place}.${format}`,
      tag: `${id}-${versionOf(lazyTile.parts)}${view.tag}-${styleTag}${side ? `-${side}` : ''}`,
      revision: query.rev,
      contentType,
      compresses: !isPicture,
      async encode() {
        const bytes = await lazyTile.encode(resolved);
        return side ? resizedPng(bytes, side) : bytes;
      },
    };
  }

  // The maps of one view hear of a change together, and ask with the same `since`. One answer is right for them all.
  const shared = new WeakMap<LayerSnapshot, Map<string, Promise<Prepared>>>();
  return async (request, reply, wanted) => {
    const snapshot = await context.layers.find(wanted.name);
    const known = shared.get(snapshot) ?? new Map<string, Promise<Prepared>>();
    shared.set(snapshot, known);
    const prepareAnew = (): Promise<Prepared> => prepare(snapshot, request, wanted);
    const prepared = await (request.query.since === undefined
      ? prepareAnew()
      : entryOf(known, request.url, prepareAnew));
    markOverflowed(reply, prepared.overflowed);
    return sendCached(request, reply, context.cache, prepared);
  };
}

function addressOf({ z, x, y }: TileAddress, { scheme }: TileQuery): TileAddress {
  if (isTileAddress({ z, x, y }, MAX_ZOOM)) return { z, x, y: scheme === 'tms' ? 2 ** z - 1 - y : y };
  const [name, value] = x >= 2 ** z ? ['x', x] : ['y', y];
  throw new UsageError(`${name} is ${value}; expected at most ${2 ** z - 1} on level ${z}`);
}
