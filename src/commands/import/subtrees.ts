// Divides the tiles of an import into the tasks of its workers.
import { addressOf, ancestorOf, type TileId } from '../../core/pyramid/tile-id.js';
import { groupBy } from '../../support/arrays.js';
import type { TiffSource } from './mosaics.js';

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

/** Gives the most levels that a subtree may have over a file, which reaches some tiles of one level. */
function depthOver({ isTiled, width, height, bands }: TiffSource, tiles: TileId[]): number {
  if (isTiled || tiles.length === 0) return Infinity;
  const rows = new Set(tiles.map((tile) => addressOf(tile).y)).size;
  return Math.max(0, Math.floor(Math.log2((VALUES_PER_ROW * rows) / (width * height * bands))));
}

/**
 * Divides the files' tiles on level `z` into subtrees of at most `depth` levels, and those into runs for one worker each.
 * A run is a row from west to east. So a file's strips, which span its whole width, are not unpacked for each tile.
 */
export function runsOver(
  files: { source: TiffSource; tiles: TileId[] }[],
  z: number,
  depth: number,
): Subtree[][] {
  const levels = files.reduce((least, { source, tiles }) => Math.min(least, depthOver(source, tiles)), depth);
  const subtrees = subtreesOf(new Set(files.flatMap(({ tiles }) => tiles)), z - levels).sort(
    (a, b) => a.root - b.root,
  );
  return [...groupBy(subtrees, ({ root }) => addressOf(root).y).values()];
}
