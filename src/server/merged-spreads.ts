// Colour scales for layers with time. The extremes of merged slices cannot be told from those of each, so tiles are merged.
import { LRUCache } from 'lru-cache';
import { addressOf, type BlockId, type TileId, tileId, tileInBlock } from '../pyramid/tile-id.js';
import { type LayerReader, type Slices, type TileLoader, versionOfParts } from '../query/layer-reader.js';
import { range } from '../support/arrays.js';
import { spanOf } from '../tile/bins.js';
import { Summary } from '../tile/summary.js';
import { type Spreads, spreadsOf } from './layer-directory.js';

/** A level with more tiles gets its scale from the most telling ones. */
const MOST_TILES = 16;
const LEVELS_PER_BLOCK = 3;
/** How long a choice of tiles holds: of all that there are, and of some. */
const CHOICE_MS = { all: 250, some: 5000 };
const REMEMBERED = 1000;

export class MergedSpreads {
  private readonly choices = new LRUCache<string, Promise<TileId[]>>({
    max: REMEMBERED,
    ttl: CHOICE_MS.some,
  });
  private readonly spreads = new LRUCache<string, Spreads>({ max: REMEMBERED });

  /** Undefined if the level has no tile in those slices. */
  async of(reader: LayerReader, z: number, slices: Slices, source: TileLoader): Promise<Spreads | undefined> {
    const tiles = await reader.tiles(await this.chosen(reader, z, slices), slices, source);
    if (tiles.length === 0) return undefined;
    const states = tiles.map(({ tile, parts }) => `${tile}@${versionOfParts(parts)}`);
    const key = [reader.generation.id, ...slices, ...states].join();
    const known = this.spreads.get(key);
    if (known) return known;
    const { aggregate } = reader.shape;
    // Without analytics, whose code a server does not have.
    const plain = { ...aggregate, analytics: undefined };
    const summaries = tiles.map(({ tile, parts }) =>
      Summary.ofTile(tile, spanOf(Object.assign(reader.binsOf(parts), { aggregate: plain }))).encode(),
    );
    const spreads = spreadsOf(Summary.ofEncoded(summaries, plain), aggregate);
    this.spreads.set(key, spreads);
    return spreads;
  }

  private chosen(reader: LayerReader, z: number, slices: Slices): Promise<TileId[]> {
    if (4 ** z <= MOST_TILES) return Promise.resolve(range(4 ** z).map((step) => tileId(z, 0, 0) + step));
    return this.ranked(reader, z, slices);
  }

  private ranked(reader: LayerReader, z: number, slices: Slices): Promise<TileId[]> {
    const key = [reader.generation.id, z, ...slices].join();
    let choice = this.choices.get(key);
    if (choice) return choice;
    this.choices.set(key, (choice = this.rank(reader, z, slices)));
    choice.then(
      ({ length }) => length < MOST_TILES && this.choices.set(key, choice, { ttl: CHOICE_MS.all }),
      () => this.choices.delete(key),
    );
    return choice;
  }

  /** The tiles whose slices have the largest values, and a few with the smallest. */
  private async rank(reader: LayerReader, z: number, slices: Slices): Promise<TileId[]> {
    const { store, generation, shape } = reader;
    const blocks = await this.likelyBlocks(reader, z, slices);
    const headers = await Promise.all(
      blocks.flatMap((block) => slices.map((slice) => store.readHeaders(generation.id, block, slice))),
    );
    const weights = new Map<TileId, number>();
    for (const { tile, summary } of headers.flat()) {
      const { min, max } = Summary.extremesOf(summary, shape.aggregate);
      weights.set(tile, (weights.get(tile) ?? 0) + Math.max(Math.abs(min ?? 0), Math.abs(max ?? 0)));
    }
    const ranked = [...weights].sort((a, b) => b[1] - a[1] || a[0] - b[0]).map(([tile]) => tile);
    return ranked.toSpliced(0.75 * MOST_TILES, Math.max(0, ranked.length - MOST_TILES));
  }

  /** Those under the leading tiles of a coarser level, since a deep level has too many to look at. */
  private async likelyBlocks(reader: LayerReader, z: number, slices: Slices): Promise<BlockId[]> {
    const blocks = await reader.blocks(z, slices);
    if (blocks.length <= MOST_TILES) return blocks;
    const above = reader.generation.definition.levels.findLast((level) => level <= z - LEVELS_PER_BLOCK);
    const leading = above === undefined ? [] : await this.ranked(reader, above, slices);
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
