// A whole level as one raster for each argument.
import type { BinRange } from '../../core/pyramid/grid.js';
import { emptyWindow, hasData, paste, type Raster } from '../../core/raster/raster.js';
import type { Findings, Level, SurveyMethod } from './plan.js';

/** A square of 5,000 a side, which takes 200 MB. */
const MOST_CELLS = 25_000_000;

export interface WholeLevel extends Level {
  hull: BinRange;
}

/** A level on which the first argument has no value has no table. */
export function rasterSurvey<Table>(
  name: string,
  finish: (rasters: Raster[], level: WholeLevel) => Promise<Findings<Table>>,
): SurveyMethod<Table | undefined> {
  return {
    name,
    limit: { cells: MOST_CELLS },
    async run({ hull, parts, ...level }) {
      if (!hull) return { table: undefined };
      const wholes: Raster[] = [];
      let isEmpty = true;
      for await (const { window, rasters } of parts) {
        isEmpty &&= !hasData(rasters[0]);
        rasters.forEach((raster, at) =>
          paste(raster, (wholes[at] ??= emptyWindow(hull)), window.left - hull.left, window.top - hull.top),
        );
      }
      return isEmpty ? { table: undefined } : finish(wholes, { ...level, hull });
    },
  };
}
