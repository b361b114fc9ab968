import type { BinRange } from '../../core/pyramid/grid.js';
import type { TileId } from '../../core/pyramid/tile-id.js';
import { hullOf, overlapOf } from '../../core/raster/raster.js';
import { formatCount } from '../../support/counts.js';
import { extentOn, binRangeOfTile } from '../query/bin-ranges.js';
import type { Level, LevelPass } from './plan.js';

export interface Intake {
  tiles: TileId[];
  hull: BinRange | undefined;
  /** Describes how the level exceeds the pass's limit, if it does. */
  excess?: string;
}

/** Chooses the tiles that a pass reads, from those that each of its arguments has on a level. */
export function intakeOf(
  { limit }: LevelPass,
  byArgument: TileId[][],
  { definition, grid, z }: Level,
): Intake {
  const all = [...new Set(byArgument.flat())].sort((a, b) => a - b);
  // The first argument with tiles sets the raster's size, so that sources all over the world can meet a small terrain.
  const leading = 'cells' in limit ? (byArgument.find(({ length }) => length > 0) ?? []) : all;
  const binRanges = leading.map((tile) => binRangeOfTile(grid, tile));
  const hull = binRanges.length > 0 ? overlapOf(hullOf(binRanges), extentOn(definition, z)) : undefined;
  if (!hull) return { tiles: [], hull };
  if ('sample' in limit)
    return { hull, tiles: all.filter((_, at) => at % Math.ceil(all.length / limit.sample) === 0) };
  if ('most' in limit) {
    const excess = `has ${formatCount(all.length)} tiles, where the limit is ${formatCount(limit.most)}`;
    return { hull, tiles: all, ...(all.length > limit.most && { excess }) };
  }
  const width = hull.right - hull.left + 1;
  const height = hull.bottom - hull.top + 1;
  const excess = `spans ${formatCount(width)} by ${formatCount(height)} cells, where the limit is ${formatCount(limit.cells)} in all`;
  const tiles = all.filter((tile) => overlapOf(binRangeOfTile(grid, tile), hull));
  return { hull, tiles, ...(width * height > limit.cells && { excess }) };
}
