import type { Aggregate, ScalarAggregate } from '../aggregate/aggregate.js';
import type { Bins, BinSpan, TileShape } from '../aggregate/bins.js';

/** Collects the bins of one tile in any order. */
export interface BinCollector {
  /** Adds one record from a list of record states. In that list, `sketches` holds each record's item. */
  addState(cell: number, records: Bins, record: number): void;
  /** Merges in bins of the same tile. */
  merge(span: BinSpan): void;
  /** Merges in one bin of a list, as the given cell. */
  mergeAs(cell: number, bins: Bins, bin: number): void;
  /** Appends the bins to a list in order of cell, and is then empty. */
  drainInto(bins: Bins): BinSpan;
}

/** A set of a tile's cells, which can be listed in order at a cost that depends only on their number. */
export class TouchedCells {
  /** One bit for each cell. */
  private readonly cells: Int32Array;
  /** One bit for each word of `cells`. */
  private readonly words: Int32Array;

  constructor(cellCount: number) {
    this.cells = new Int32Array(Math.ceil(cellCount / 32));
    this.words = new Int32Array(Math.ceil(cellCount / 1024));
  }

  touch(cell: number): void {
    this.cells[cell >> 5] |= 1 << cell;
    this.words[cell >> 10] |= 1 << (cell >> 5);
  }

  /** Writes the cells to a list from `start` on, and is then empty. Returns where they end. */
  drainInto(list: Int32Array, start: number): number {
    const { cells, words } = this;
    let end = start;
    for (let group = 0, groups = words.length; group < groups; group++) {
      if (words[group] === 0) continue;
      // `bits & (bits - 1)` clears the lowest set bit, so these loops visit only the set ones.
      for (let left = words[group]; left !== 0; left &= left - 1) {
        const word = (group << 5) | lowestBit(left);
        for (let bits = cells[word]; bits !== 0; bits &= bits - 1)
          list[end++] = (word << 5) | lowestBit(bits);
        cells[word] = 0;
      }
      words[group] = 0;
    }
    return end;
  }
}

/**
 * A dense scratch tile that collects values and states in any order, and gives back the touched bins in order of
 * cell. The cost of draining depends on the number of touched bins, not on the size of the tile.
 */
export class Accumulator implements BinCollector {
  private readonly aggregate: Aggregate;
  private readonly empty: Float64Array;
  private readonly states: Float64Array;
  private readonly touched: TouchedCells;
  private readonly sketches = new Map<number, unknown>();
  private touches = 0;

  constructor(private readonly shape: TileShape) {
    const { cells } = shape.grid;
    this.aggregate = shape.aggregate;
    this.empty = Float64Array.from(shape.aggregate.empty);
    this.states = new Float64Array(cells * this.empty.length);
    for (let at = 0; at < this.states.length; at++) this.states[at] = this.empty[at % this.empty.length];
    this.touched = new TouchedCells(cells);
  }

  /** Adds a value to a cell. The aggregate must be scalar. */
  add(cell: number, value: number): void {
    (this.aggregate as ScalarAggregate).add(this.states, cell * this.empty.length, value);
    this.touch(cell);
  }

  addState(cell: number, { states, stateSize, sketches: items }: Bins, record: number): void {
    const { aggregate, sketches } = this;
    aggregate.merge(this.states, cell * stateSize, states, record * stateSize);
    if (aggregate.sketch) {
      const state = sketches.has(cell) ? sketches.get(cell) : aggregate.sketch.empty();
      sketches.set(cell, aggregate.sketch.add(state, items[record]));
    }
    this.touch(cell);
  }

  merge({ bins, start, end }: BinSpan): void {
    const { aggregate, states, touched } = this;
    const { cells, states: others, stateSize } = bins;
    for (let bin = start; bin < end; bin++) {
      const cell = cells[bin];
      aggregate.merge(states, cell * stateSize, others, bin * stateSize);
      touched.touch(cell);
    }
    this.touches += end - start;
    if (aggregate.sketch)
      for (let bin = start; bin < end; bin++) this.mergeSketch(cells[bin], bins.sketches[bin]);
  }

  mergeAs(cell: number, { states, stateSize, sketches }: Bins, bin: number): void {
    this.aggregate.merge(this.states, cell * stateSize, states, bin * stateSize);
    if (this.aggregate.sketch) this.mergeSketch(cell, sketches[bin]);
    this.touch(cell);
  }

  drainInto(bins: Bins): BinSpan {
    bins.reserve(Math.min(this.touches, this.shape.grid.cells));
    const { states, empty, touched } = this;
    const { cells, states: drained, stateSize, length: start } = bins;
    const end = touched.drainInto(cells, start);
    for (let part = 0; part < stateSize; part++) {
      const emptyPart = empty[part];
      for (let bin = start; bin < end; bin++) {
        const at = cells[bin] * stateSize + part;
        drained[bin * stateSize + part] = states[at];
        states[at] = emptyPart;
      }
    }
    if (this.aggregate.sketch) {
      for (let bin = start; bin < end; bin++) bins.sketches[bin] = this.sketches.get(cells[bin]);
      this.sketches.clear();
    }
    this.touches = 0;
    bins.length = end;
    return { bins, start, end };
  }

  private mergeSketch(cell: number, other: unknown): void {
    const { sketches } = this;
    sketches.set(cell, sketches.has(cell) ? this.aggregate.sketch?.merge(sketches.get(cell), other) : other);
  }

  private touch(cell: number): void {
    this.touched.touch(cell);
    this.touches++;
  }
}

export function lowestBit(bits: number): number {
  return 31 - Math.clz32(bits & -bits);
}
