import pLimit from 'p-limit';
import type { BinRange } from '../pyramid/grid.js';
import {
  addressOf,
  type BlockId,
  type TileAddress,
  type TileId,
  tileInBlock,
  TILES_PER_BLOCK,
} from '../pyramid/tile-id.js';
import type { LayerReader, Slices, TileParts } from '../query/layer-reader.js';
import { groupBy } from '../support/arrays.js';
import { tilesOfBlock } from './stored-blocks.js';

const BLOCK_SIDE = Math.sqrt(TILES_PER_BLOCK);
const CONCURRENT_READS = 16;

export interface TileColumn {
  x: number;
  /** From the top down. */
  tiles: (TileParts & TileAddress)[];
  /** The share of the level that has been read. */
  fraction: number;
}

/** The stored tiles of a level that reach into some ranges of bins, a column at a time from the west. */
export async function* tileColumns(
  reader: LayerReader,
  slices: Slices,
  z: number,
  ranges: BinRange[],
): AsyncGenerator<TileColumn> {
  const { grid } = reader.shape;
  const limit = pLimit(CONCURRENT_READS);
  const isWanted = (tile: TileId, across: number): boolean => {
    const { x, y } = addressOf(tile);
    return ranges.some((bins) => grid.touches(bins, x, y, across));
  };
  const readBlock = (block: BlockId): Promise<TileParts[]> =>
    reader.tiles(
      tilesOfBlock(block).filter((tile) => isWanted(tile, 1)),
      slices,
    );
  const blocks = (await reader.blocks(z, slices)).filter((block) =>
    isWanted(tileInBlock(block, 0), BLOCK_SIDE),
  );
  let done = 0;
  for (const [, strip] of byKey(groupBy(blocks, (block) => addressOf(tileInBlock(block, 0)).x))) {
    const stored = await Promise.all(strip.map((block) => limit(readBlock, block)));
    const tiles = stored.flat().map((tile) => ({ ...tile, ...addressOf(tile.tile) }));
    done += strip.length;
    for (const [x, column] of byKey(groupBy(tiles, (tile) => tile.x))) {
      yield { x, tiles: column.sort((a, b) => a.y - b.y), fraction: done / blocks.length };
    }
  }
}

function byKey<T>(groups: Map<number, T>): [number, T][] {
  return [...groups].sort(([a], [b]) => a - b);
}
