// Finds the spreads from which colour scales are made. The extremes of merged or derived tiles do not follow from
// stored extremes, so a sample of those tiles is computed.
import { LRUCache } from 'lru-cache';
import type { Aggregate } from '../../core/aggregate/aggregate.js';
import { spanOf } from '../../core/aggregate/bins.js';
import {
  addressOf,
  type BlockId,
  blockOf,
  type TileId,
  tileId,
  tileInBlock,
} from '../../core/pyramid/tile-id.js';
import { Summary } from '../../core/tile/summary.js';
import { segmentsOf } from '../../model/layer/definition.js';
import { entryOf, range } from '../../support/arrays.js';
import type { Spread } from '../render/scale.js';
import type { LayerReader, LayerView, StoredLayer, TileLoader } from './layer-reader.js';
import { levelSummary } from './status.js';

const QUANTILE_STEPS = 32;
/** A level with more tiles than this gets its scale from the tiles with the most extreme values. */
const MOST_TILES = 16;
const LEVELS_PER_BLOCK = 3;
/** How long a choice of tiles is cached, when it holds all tiles of the level and when it holds a sample. */
const CHOICE_MS = { all: 250, some: 5000 };
const REMEMBERED = 1000;
/** An expensive scale, which took at least `fromMs` to compute, is kept `keptTimes` as long even if tiles change. */
const EXPENSIVE = { fromMs: 50, keptTimes: 10, mostKeptMs: 5000 };

/** The spread of each output that has a value. */
export type Spreads = Record<string, Spread>;

function spreadsOf({ histograms }: Summary, { outputs }: Aggregate): Spreads {
  const spreads = histograms.map((histogram, index): [string, Spread] => [
    outputs[index].name,
    { min: histogram.min, max: histogram.max, quantiles: histogram.quantiles(QUANTILE_STEPS) },
  ]);
  return Object.fromEntries(spreads.filter(([, { min, max }]) => min <= max));
}

const stored = new WeakMap<StoredLayer, Map<number, Spreads>>();

/**
 * Reads a level's spreads from the metadata, or returns undefined if the level has no tile. In a layer with time, the
 * metadata describes single slices.
 */
export function storedSpreads(layer: StoredLayer, z: number): Spreads | undefined {
  const { generation, metadata, shape } = layer;
  if (metadata.levels[z] === undefined) return undefined;
  const known = stored.get(layer) ?? new Map<number, Spreads>();
  stored.set(layer, known);
  return entryOf(known, z, () => spreadsOf(levelSummary(generation, metadata, z), shape.aggregate));
}

export class SpreadFinder {
  private readonly choices = new LRUCache<string, Promise<TileId[]>>({
    max: REMEMBERED,
    ttl: CHOICE_MS.some,
  });
  private readonly spreads = new LRUCache<string, Spreads>({ max: REMEMBERED });
  private readonly expensive = new LRUCache<string, Spreads>({ max: REMEMBERED, ttl: EXPENSIVE.mostKeptMs });

  /** Finds a level's spreads, or returns undefined if the level has no tile in this view. */
  async of(
    reader: LayerReader,
    view: LayerView,
    z: number,
    loader?: TileLoader,
  ): Promise<Spreads | undefined> {
    const [source] = reader.sources;
    if (source === reader && !reader.time && !reader.filteredBy) return storedSpreads(source, z);
    const viewKey = [reader.generation.id, view.tag, z].join();
    const recent = this.expensive.get(viewKey);
    if (recent) return recent;
    const chosen =
      4 ** z <= MOST_TILES
        ? range(4 ** z).map((step) => tileId(z, 0, 0) + step)
        : await this.ranked(reader, view, z);
    const tiles = await view.tiles(chosen, { loader });
    if (tiles.length === 0) return undefined;
    const key = [
      reader.generation.id,
      view.tag,
      ...tiles.map(({ tile, version }) => `${tile}@${version}`),
    ].join();
    const known = this.spreads.get(key);
    if (known) return known;
    const started = performance.now();
    // Analytics are left out, since a server does not have their code.
    const aggregate = { ...reader.shape.aggregate, analytics: undefined };
    const summaries = tiles.map((read) =>
      Summary.ofTile(read.tile, spanOf(Object.assign(read.bins(), { aggregate }))).encode(),
    );
    const spreads = spreadsOf(Summary.ofEncoded(summaries, aggregate), aggregate);
    this.spreads.set(key, spreads);
    const ms = performance.now() - started;
    if (ms >= EXPENSIVE.fromMs)
      this.expensive.set(viewKey, spreads, {
        ttl: Math.ceil(Math.min(EXPENSIVE.mostKeptMs, EXPENSIVE.keptTimes * ms)),
      });
    return spreads;
  }

  /** Tells whether the spreads of a level come from all of its tiles. */
  async takesAll(reader: LayerReader, view: LayerView, z: number): Promise<boolean> {
    if (4 ** z <= MOST_TILES) return true;
    return view.isLocal && !view.fillsGaps && (await this.ranked(reader, view, z)).length < MOST_TILES;
  }

  private ranked(reader: LayerReader, view: LayerView, z: number): Promise<TileId[]> {
    const key = [reader.generation.id, view.tag, z].join();
    let choice = this.choices.get(key);
    if (choice) return choice;
    this.choices.set(key, (choice = this.rank(reader, view, z)));
    choice.then(
      ({ length }) => length < MOST_TILES && this.choices.set(key, choice, { ttl: CHOICE_MS.all }),
      () => this.choices.delete(key),
    );
    return choice;
  }

  /** Chooses the tiles with the largest stored values, and a few with the smallest. */
  private async rank(reader: LayerReader, view: LayerView, z: number): Promise<TileId[]> {
    const weights = await view.weights(await this.likelyBlocks(reader, view, z), MOST_TILES + 1);
    const ranked = [...weights].sort((a, b) => b[1] - a[1] || a[0] - b[0]).map(([tile]) => tile);
    return ranked.toSpliced(0.75 * MOST_TILES, Math.max(0, ranked.length - MOST_TILES));
  }

  /** Chooses the blocks under the leading tiles of a coarser level, since a deep level has too many to examine. */
  private async likelyBlocks(reader: LayerReader, view: LayerView, z: number): Promise<BlockId[]> {
    const { definition } = reader.generation;
    const { levels, derive } = definition;
    const above = levels.findLast((level) => level <= z - LEVELS_PER_BLOCK);
    // Each coarser tile then covers one block with the same points, so the level's many slices need not be listed.
    if (above === z - LEVELS_PER_BLOCK && !segmentsOf(definition) && derive === undefined) {
      const leading = (await this.ranked(reader, view, above)).map(addressOf);
      return leading.map(({ x, y }) => blockOf(tileId(z, x << LEVELS_PER_BLOCK, y << LEVELS_PER_BLOCK)));
    }
    const blocks = await view.blocks(z, { roughly: true });
    if (blocks.length <= MOST_TILES) return blocks;
    const leading = above === undefined ? [] : await this.ranked(reader, view, above);
    const rankOf = (block: BlockId): number => {
      const { x, y } = addressOf(tileInBlock(block, 0));
      const depth = z - (above ?? 0);
      const rank = leading.indexOf(tileId(z - depth, x >> depth, y >> depth));
      return rank < 0 ? leading.length : rank;
    };
    return blocks
      .map((block) => [block, rankOf(block)])
      .sort((a, b) => a[1] - b[1])
      .slice(0, MOST_TILES)
      .map(([block]) => block);
  }
}
