import type { Aggregate } from '../aggregate/aggregate.js';
import type { Grid } from '../pyramid/grid.js';
import { withRoom } from '../support/arrays.js';

/** What the tiles of one layer have in common. */
export interface TileShape {
  readonly grid: Grid;
  readonly aggregate: Aggregate;
}

/** A growing list of non-empty bins, in columns. The bins of one tile are in order of cell. */
export class Bins {
  length = 0;
  cells = new Int32Array(0);
  /** `stateSize` numbers for each bin. */
  states = new Float64Array(0);
  readonly stateSize: number;

  constructor(aggregate: Aggregate) {
    this.stateSize = aggregate.empty.length;
  }

  reserve(extra: number): void {
    this.cells = withRoom(this.cells, this.length + extra);
    this.states = withRoom(this.states, (this.length + extra) * this.stateSize);
  }
}

/** The bins of one tile, within a list that may hold many. */
export interface BinSpan {
  readonly bins: Bins;
  readonly start: number;
  readonly end: number;
}

export function spanOf(bins: Bins): BinSpan {
  return { bins, start: 0, end: bins.length };
}
