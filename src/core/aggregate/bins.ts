import { withRoom } from '../../support/arrays.js';
import type { Grid } from '../pyramid/grid.js';
import type { Aggregate, Word } from './aggregate.js';

/** What the tiles of one layer have in common. */
export interface TileShape {
  readonly grid: Grid;
  readonly aggregate: Aggregate;
}

/** A growing list of non-empty bins, in columns. The bins of one tile are in order of cell. */
export class Bins {
  length = 0;
  cells = new Int32Array(0);
  /** The states lie side by side, with `stateSize` numbers for each bin. */
  states = new Float64Array(0);
  /** Each bin has a sketch and words here, if the aggregate has them. */
  sketches: unknown[] = [];
  words: Word[][] = [];
  readonly stateSize: number;

  constructor(readonly aggregate: Aggregate) {
    this.stateSize = aggregate.empty.length;
  }

  reserve(extra: number): void {
    this.cells = withRoom(this.cells, this.length + extra);
    this.states = withRoom(this.states, Math.max(this.length + extra, this.cells.length) * this.stateSize);
  }

  /** Appends the state and any sketch of another list's bin. */
  append({ states, sketches }: Bins, bin: number): void {
    if (this.length === this.cells.length) this.reserve(1);
    const { stateSize } = this;
    const at = this.length++;
    for (let part = 0; part < stateSize; part++)
      this.states[at * stateSize + part] = states[bin * stateSize + part];
    if (this.aggregate.sketch) this.sketches[at] = sketches[bin];
  }

  appendWithCell(others: Bins, bin: number): void {
    this.append(others, bin);
    this.cells[this.length - 1] = others.cells[bin];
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

/** Sets the outputs and words of bins from their sketches. */
export function finishSketches({ bins, start, end }: BinSpan): void {
  const { sketch } = bins.aggregate;
  for (let bin = start; sketch && bin < end; bin++) {
    const { numbers, words = [] } = sketch.finish(bins.sketches[bin]);
    bins.states.set(numbers, bin * bins.stateSize);
    bins.words[bin] = words;
  }
}
