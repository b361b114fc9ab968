// The non-empty bins of a level, as points at their centres.
import type { BinRange } from '../../core/pyramid/grid.js';
import { hullOf, overlapOf, widened } from '../../core/raster/raster.js';
import type { Point } from '../../core/surface/points.js';
import { formatCount } from '../../support/counts.js';
import { extentOn } from '../query/bin-ranges.js';
import { type Frame, latticeOf } from './level-geometry.js';
import type { PassResult, Level, LevelParts, PassMethod } from './plan.js';

const MOST_TILES = 16_384;
/** How far a surface extends beyond its points: a share of their longer side, with a minimum in bins. */
const MARGIN = { share: 0.1, bins: 2 };

export interface FoundPoints {
  points: Point[];
  spherical: boolean;
  /** The bounding box of the points' bins. */
  hull: BinRange;
}

async function gather(level: LevelParts, frame: Frame, most: number): Promise<FoundPoints | undefined> {
  let found: FoundPoints | undefined;
  for await (const { binRange, rasters } of level.parts) {
    const [{ width, values }] = rasters;
    const { xs, ys, spherical } = latticeOf(level, binRange, frame);
    for (let cell = 0; cell < values.length; cell++) {
      if (Number.isNaN(values[cell])) continue;
      const column = cell % width;
      const row = Math.floor(cell / width);
      const left = binRange.left + column;
      const top = binRange.top + row;
      const own = { left, top, right: left, bottom: top };
      found ??= { points: [], spherical, hull: own };
      found.hull = hullOf([found.hull, own]);
      if (found.points.push({ x: xs[column], y: ys[row], value: values[cell] }) > most)
        throw new RangeError(
          `there are over ${formatCount(most)} bins with a value, which is its limit; take a coarser level, or mask the layer`,
        );
    }
  }
  return found;
}

/** Makes a pass over the points of a level. A level without points gives no table. */
export function pointPass<Table>(
  name: string,
  { frame, most }: { frame: Frame; most: number },
  finish: (found: FoundPoints, level: Level) => PassResult<Table> | Promise<PassResult<Table>>,
): PassMethod<Table | undefined> {
  return {
    name,
    limit: { most: MOST_TILES },
    async run(level) {
      const found = await gather(level, frame, most);
      return found
        ? { bytes: 100 * found.points.length, ...(await finish(found, level)) }
        : { table: undefined };
    },
  };
}

/**
 * Returns the extent of a surface. That is the whole of a linear layer, whose bounds were chosen on purpose, and on the
 * globe the points with a margin.
 */
export function surfaceAround({ hull }: FoundPoints, { definition, z }: Level): BinRange {
  const whole = extentOn(definition, z);
  if (definition.projection.type === 'linear') return whole;
  const side = Math.max(hull.right - hull.left, hull.bottom - hull.top);
  return overlapOf(widened(hull, Math.max(MARGIN.bins, Math.round(MARGIN.share * side))), whole) ?? whole;
}
