import type { LayerReader, Slices, TileLoader } from '../query/layer-reader.js';
import type { ServerContext } from './context.js';
import type { LayerSnapshot, Spreads } from './layer-directory.js';

/** How fresh an answer has to be, and of what time. */
export interface ViewQuery {
  time?: string;
  version?: number;
  since?: string;
}

const text = (description: string): object => ({ type: 'string', description });

export const TIME_PARAMETER = {
  time: text('An instant, FROM/TO, or a trailing window such as last:15m. By default, all that is retained'),
};

export const VIEW_QUERY = {
  ...TIME_PARAMETER,
  since: text('The id of an event that the client has seen, so that nothing older is served from a cache'),
};

/** A layer as one request sees it: some of its slices, through the cache as far as that can be trusted. */
export class LayerView {
  readonly reader: LayerReader;
  readonly slices: Slices;
  readonly source: TileLoader;

  constructor(
    private readonly context: ServerContext,
    private readonly snapshot: LayerSnapshot,
    { time, version = 0, since }: ViewQuery,
  ) {
    const { layers, feed, cache } = context;
    this.reader = snapshot.reader;
    this.slices = this.reader.slicesAt(time);
    const isTrusted = layers.isLive(snapshot) && (since === undefined || feed.hasReached(since));
    // A version is that of one stored tile, and says nothing of a merge of several.
    const { time: sliced, zones } = this.reader.generation.definition;
    const leastVersion = isTrusted ? ((sliced ?? zones) ? 0 : version) : Infinity;
    this.source = {
      readTiles: async (generation, tiles, slice) => {
        const reads = tiles.map(async (tile) => cache.tile(generation, tile, leastVersion, slice));
        return (await Promise.all(reads)).flatMap(({ stored }) => stored ?? []);
      },
    };
  }

  /** The part of an ETag that tells these slices from others. */
  get tag(): string {
    const { slices } = this;
    return this.reader.time ? `-${slices.at(0) ?? 0}.${slices.at(-1) ?? 0}.${slices.length}` : '';
  }

  async spreads(z: number): Promise<Spreads | undefined> {
    const { reader, slices, source } = this;
    return reader.time ? this.context.spreads.of(reader, z, slices, source) : this.snapshot.spreads(z);
  }
}
