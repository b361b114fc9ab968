import { withRoom } from '../../support/arrays.js';
import type { Codes } from '../aggregate/aggregate.js';
import { Bins, type BinSpan, type TileShape } from '../aggregate/bins.js';
import { Accumulator, type BinCollector, TouchedCells } from './accumulator.js';
import { CombinationRuns } from './combination-runs.js';

const NONE = -1;
/** Once this many bins wait, and twice as many as were left the last time, their repeats are merged. */
const MOST_WAITING = 2 ** 16;

/**
 * Collects the bins of a tile with dimensions, where each cell has a bin for every combination of values in it. Bins
 * are only chained to their cells as they come, and are merged when the tile is drained.
 */
class CombinationAccumulator implements BinCollector {
  /** The bins in order of arrival. In place of its cell, each has the place of the bin before it in that cell. */
  private readonly waiting: Bins;
  private readonly merged: Bins;
  private readonly touched: TouchedCells;
  private readonly lastOfCell: Int32Array;
  private readonly runs: CombinationRuns;
  private cells = new Int32Array(0);
  private limit = MOST_WAITING;

  constructor({ grid, aggregate }: TileShape, codes: Codes) {
    this.waiting = new Bins(aggregate);
    this.merged = new Bins(aggregate);
    this.touched = new TouchedCells(grid.cells);
    this.lastOfCell = new Int32Array(grid.cells).fill(NONE);
    this.runs = new CombinationRuns(codes);
  }

  addState(cell: number, records: Bins, record: number): void {
    this.mergeAs(cell, records, record);
  }

  merge({ bins: { cells, states: others, stateSize }, start, end }: BinSpan): void {
    const { waiting, lastOfCell, touched } = this;
    if (waiting.length > this.limit) this.compact();
    waiting.reserve(end - start);
    const { cells: before, states } = waiting;
    let to = waiting.length * stateSize;
    for (let from = start * stateSize; from < end * stateSize; from++) states[to++] = others[from];
    for (let bin = start, place = waiting.length; bin < end; bin++, place++) {
      const cell = cells[bin];
      before[place] = lastOfCell[cell];
      lastOfCell[cell] = place;
      touched.touch(cell);
    }
    waiting.length += end - start;
  }

  mergeAs(cell: number, others: Bins, other: number): void {
    const { waiting, lastOfCell } = this;
    if (waiting.length > this.limit) this.compact();
    const place = waiting.length;
    waiting.append(others, other);
    waiting.cells[place] = lastOfCell[cell];
    lastOfCell[cell] = place;
    this.touched.touch(cell);
  }

  drainInto(into: Bins): BinSpan {
    const { waiting, lastOfCell, runs } = this;
    const { cells: before, states, stateSize } = waiting;
    const cells = (this.cells = withRoom(this.cells, waiting.length));
    const cellCount = this.touched.drainInto(cells, 0);
    const start = into.length;
    into.reserve(waiting.length);
    runs.begin(into);
    for (let at = 0; at < cellCount; at++) {
      const cell = cells[at];
      for (let bin = lastOfCell[cell]; bin !== NONE; bin = before[bin])
        runs.add(into, cell, states, bin * stateSize);
      lastOfCell[cell] = NONE;
    }
    waiting.length = 0;
    this.limit = MOST_WAITING;
    return { bins: into, start, end: into.length };
  }

  private compact(): void {
    this.merged.length = 0;
    const span = this.drainInto(this.merged);
    this.limit = Math.max(MOST_WAITING, 2 * span.end);
    this.merge(span);
  }
}

/** Makes the accumulator for writing tiles, which keeps the combinations of a layer's dimensions apart. */
export function collectorFor(shape: TileShape): BinCollector {
  const { codes } = shape.aggregate;
  return codes ? new CombinationAccumulator(shape, codes) : new Accumulator(shape);
}
