import { blockOf } from '../../core/pyramid/tile-id.js';
import { isStreaming } from '../../model/catalog/generation.js';
import type { Reading } from '../../read/encode/lazy-tiles.js';
import type { TileLoader } from '../../read/query/layer-reader.js';
import { parseEventId } from './change-feed.js';
import type { ServerContext } from './context.js';
import type { LayerSnapshot } from './layer-directory.js';
import { textParameter } from './parameters.js';

/** The most tiles that a read may cover and still count as watching. A derived tile may need its eight neighbours. */
const MOST_WATCHED_TILES = 9;

/** The query parameters that choose a view of a layer, and say how fresh it must be. */
export interface ViewQuery {
  output?: string;
  smooth?: boolean;
  time?: string;
  where?: string;
  version?: number;
  since?: string;
}

export const OUTPUT_PARAMETER = { output: textParameter("Which of the aggregate's outputs to show") };

export const STEP_PARAMETER = { every: textParameter('The step of a series, such as 1h, or auto') };

export const TIME_PARAMETER = {
  time: textParameter(
    'An instant, FROM/TO, or a trailing window such as last:15m. By default, all that is retained',
  ),
};

export const WHERE_PARAMETER = {
  where: textParameter('A filter over the dimensions of the layer, such as kind == "bus"'),
};

export const BY_PARAMETER = { by: textParameter('A dimension by whose values the answer is split') };

export const SMOOTH_PARAMETER = {
  smooth: { type: 'boolean', description: 'With true, the kernel density of the output' },
};

export const VIEW_QUERY = {
  ...TIME_PARAMETER,
  ...WHERE_PARAMETER,
  since: textParameter(
    'The id of an event that the client has seen, so that nothing older is served from a cache',
  ),
};

/** Opens a layer for one request: at the requested time, and through the cache as far as that can be trusted. */
export function readingOf(
  { layers, feed, cache, watches }: ServerContext,
  snapshot: LayerSnapshot,
  query: ViewQuery,
): Reading {
  const { time, version = 0, since } = query;
  const reader = snapshot.readerFor(query);
  // A feed that lags still has all that its own clients have heard. Passing the cache by would only add to the lag.
  const isTrusted =
    since === undefined
      ? layers.isLive(snapshot)
      : (snapshot.announcedHere || layers.isLive(snapshot)) && feed.hasReached(parseEventId(since).cursor);
  // A version belongs to one stored tile, so it is ignored where a response is made from several stored tiles.
  const { time: sliced, zones, derive } = reader.generation.definition;
  const leastVersion = isTrusted ? ((sliced ?? zones ?? derive) ? 0 : version) : Infinity;
  const isWatchable = (id: string): boolean =>
    reader.sources.some(({ generation }) => generation.id === id && isStreaming(generation));
  const loader: TileLoader = {
    readTiles: async (generation, tiles, slices) => {
      // A request that reads more tiles of a grid at once is computing a total, not showing a map.
      if ((tiles.length <= MOST_WATCHED_TILES || zones) && isWatchable(generation))
        for (const tile of tiles) watches.watch(generation, blockOf(tile));
      return (
        await Promise.all(tiles.map((tile) => cache.tile(generation, tile, leastVersion, slices)))
      ).flat();
    },
  };
  return { reader, view: snapshot.viewOf(reader, time), loader };
}
