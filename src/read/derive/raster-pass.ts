// Passes that read a whole level into one raster for each argument.
import type { BinRange } from '../../core/pyramid/grid.js';
import { emptyRasterOver, hasData, paste, type Raster } from '../../core/raster/raster.js';
import type { PassResult, Level, PassMethod } from './plan.js';

/** A square of 5,000 a side, which takes 200 MB. */
const MOST_CELLS = 25_000_000;

export interface WholeLevel extends Level {
  hull: BinRange;
}

/** Makes a pass over whole-level rasters. A level on which the first argument has no value gives no table. */
export function rasterPass<Table>(
  name: string,
  finish: (rasters: Raster[], level: WholeLevel) => Promise<PassResult<Table>>,
): PassMethod<Table | undefined> {
  return {
    name,
    limit: { cells: MOST_CELLS },
    async run({ hull, parts, ...level }) {
      if (!hull) return { table: undefined };
      const wholes: Raster[] = [];
      let isEmpty = true;
      for await (const { binRange, rasters } of parts) {
        isEmpty &&= !hasData(rasters[0]);
        rasters.forEach((raster, at) =>
          paste(
            raster,
            (wholes[at] ??= emptyRasterOver(hull)),
            binRange.left - hull.left,
            binRange.top - hull.top,
          ),
        );
      }
      return isEmpty ? { table: undefined } : finish(wholes, { ...level, hull });
    },
  };
}
