// Divides the tiles of an import into the tasks of its workers.
import { addressOf, ancestorOf, levelOf, type TileId } from '../../core/pyramid/tile-id.js';
import type { GeoTiffFile } from '../../formats/geotiff/geotiff-file.js';
import { groupBy } from '../../support/arrays.js';

/** The strips under a row of subtrees may hold this many values, so that they stay in the reader's cache. */
const VALUES_PER_ROW = 2 ** 24;

/** Some tiles, and the tile above them up to which their ancestors are made. */
export interface Subtree<Leaf = TileId> {
  root: TileId;
  leaves: Leaf[];
}

export function subtreesOf(tiles: Iterable<TileId>, rootLevel: number): Subtree[] {
  return [...groupBy(tiles, (tile) => ancestorOf(tile, rootLevel))].map(([root, leaves]) => ({
    root,
    leaves,
  }));
}

/**
 * Divides tiles of one level into subtrees of at most `depth` levels, and those into runs for one worker each. A run is
 * a row from west to east. So a file's strips, which span its whole width, are unpacked once and not for each tile.
 */
export function runsOver(
  { isTiled, width, height, bands }: Pick<GeoTiffFile, 'isTiled' | 'width' | 'height' | 'bands'>,
  tiles: TileId[],
  depth: number,
): Iterable<Subtree[]> {
  if (tiles.length === 0) return [];
  const rows = new Set(tiles.map((tile) => addressOf(tile).y)).size;
  const rowsThatFit = isTiled ? Infinity : (VALUES_PER_ROW * rows) / (width * height * bands);
  const levels = Math.max(0, Math.min(depth, Math.floor(Math.log2(rowsThatFit))));
  const subtrees = subtreesOf(tiles, levelOf(tiles[0]) - levels).sort((a, b) => a.root - b.root);
  return groupBy(subtrees, ({ root }) => addressOf(root).y).values();
}
