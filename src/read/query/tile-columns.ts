import pLimit from 'p-limit';
import type { BinRange, Grid } from '../../core/pyramid/grid.js';
import {
  addressOf,
  BLOCK_SIDE,
  type BlockId,
  type TileAddress,
  type TileId,
  tileInBlock,
  tilesOfBlock,
} from '../../core/pyramid/tile-id.js';
import { groupBy } from '../../support/arrays.js';
import type { LayerView, ReadTile } from './layer-reader.js';

const CONCURRENT_READS = 16;

export interface TileColumn {
  x: number;
  /** The column's tiles, from the top down. */
  tiles: (TileAddress & { read: ReadTile })[];
  /** The share of the level that has been read. */
  fraction: number;
}

/** Reads the tiles of a level that overlap the ranges, one column at a time from the west. */
export async function* tileColumns(
  view: LayerView,
  grid: Grid,
  z: number,
  ranges: BinRange[],
): AsyncGenerator<TileColumn> {
  const limit = pLimit(CONCURRENT_READS);
  const isWanted = (tile: TileId, across: number): boolean => {
    const { x, y } = addressOf(tile);
    return ranges.some((bins) => grid.touches(bins, x, y, across));
  };
  const readBlock = (block: BlockId): Promise<ReadTile[]> =>
    view.tiles(tilesOfBlock(block).filter((tile) => isWanted(tile, 1)));
  const blocks = (await view.blocks(z, { within: ranges })).filter((block) =>
    isWanted(tileInBlock(block, 0), BLOCK_SIDE),
  );
  let done = 0;
  for (const [, strip] of byKey(groupBy(blocks, (block) => addressOf(tileInBlock(block, 0)).x))) {
    const stored = await Promise.all(strip.map((block) => limit(readBlock, block)));
    const tiles = stored.flat().map((read) => ({ read, ...addressOf(read.tile) }));
    done += strip.length;
    for (const [x, column] of byKey(groupBy(tiles, (tile) => tile.x))) {
      yield { x, tiles: column.sort((a, b) => a.y - b.y), fraction: done / blocks.length };
    }
  }
}

function byKey<T>(groups: Map<number, T>): [number, T][] {
  return [...groups].sort(([a], [b]) => a - b);
}
