import {
  type Aggregate,
  type Analytic,
  type Combination,
  COMBINATIONS,
  ROUNDING,
  type TileBins,
} from '../../core/aggregate/aggregate.js';
import type { Grid } from '../../core/pyramid/grid.js';
import { addressOf, type TileId } from '../../core/pyramid/tile-id.js';
import { range } from '../../support/arrays.js';
import type { FinishedTile, TilingModule } from './api.js';
import { finiteOrNaN, guarded } from './module-sketch.js';

export interface AnalyticOutline {
  name: string;
  combine: Combination;
  of: 'record' | 'tile';
}

function finishedTile({ bins, start, end }: TileBins, tile: TileId, grid: Grid): FinishedTile {
  const { cells, states, stateSize, aggregate } = bins;
  const finished = range(end - start).map((index) => ({
    col: grid.columnOfCell(cells[start + index]),
    row: grid.rowOfCell(cells[start + index]),
    outputs: Object.fromEntries(
      aggregate.outputs.map(({ name, finish }) => [name, finish(states, (start + index) * stateSize)]),
    ),
  }));
  return { ...addressOf(tile), width: grid.width, height: grid.height, bins: finished };
}

/**
 * Adds a module's analytics to an aggregate. Each data analytic is one more number at the end of a bin's state, so the
 * exactly-once guarantee covers it too.
 */
export function withAnalytics(
  aggregate: Aggregate,
  outlines: readonly AnalyticOutline[],
  grid: Grid,
  module?: TilingModule<unknown>,
): Aggregate {
  if (outlines.length === 0) return aggregate;
  const first = aggregate.empty.length;
  const ofRecords = outlines.filter(({ of }) => of === 'record');
  const extras = ofRecords.map(({ combine }) => COMBINATIONS[combine]);

  function analyticOf(outline: AnalyticOutline): Analytic {
    const { name, combine } = outline;
    const extra = ofRecords.indexOf(outline);
    const overBins = ({ bins: { states, stateSize }, start, end }: TileBins): number => {
      let result = extras[extra].empty;
      for (let bin = start; bin < end; bin++)
        result = extras[extra].combine(result, states[bin * stateSize + first + extra]);
      return finiteOrNaN(result);
    };
    const byModule = guarded(`analytic ${name}`, (span: TileBins, tile: TileId) =>
      finiteOrNaN(module?.tileAnalytics?.[name].ofTile(finishedTile(span, tile, grid))),
    );
    return { name, combine, ofTile: extra >= 0 ? overBins : byModule };
  }

  return {
    ...aggregate,
    empty: [...aggregate.empty, ...extras.map(({ empty }) => empty)],
    analytics: outlines.map(analyticOf),
    merge(states, at, others, otherAt) {
      aggregate.merge(states, at, others, otherAt);
      extras.forEach(({ combine }, extra) => {
        states[at + first + extra] = combine(states[at + first + extra], others[otherAt + first + extra]);
      });
    },
    tolerance: (states, at, cancelled) => [
      ...(aggregate.tolerance?.(states, at, cancelled) ?? aggregate.empty.map(() => 0)),
      ...extras.map((_, extra) => ROUNDING.ofResult * Math.max(1, Math.abs(states[at + first + extra]))),
    ],
  };
}
