import { withRoom } from '../../support/arrays.js';
import { Bins, type BinSpan, type TileShape } from '../aggregate/bins.js';
import { Accumulator, type BinCollector, TouchedCells } from './accumulator.js';

const FIRST_SLOTS = 1024;
const NONE = -1;

/**
 * Collects the bins of a tile with dimensions, where each cell has a bin for every combination of values in it. Most
 * cells have just one, which is found by its cell. The others are found through a hash table.
 */
class CombinationAccumulator implements BinCollector {
  /** The bins in order of arrival. */
  private readonly bins: Bins;
  private readonly touched: TouchedCells;
  private readonly firstOfCell: Int32Array;
  /** For each bin, the next one of its cell. */
  private next = new Int32Array(0);
  private slots = new Int32Array(FIRST_SLOTS).fill(NONE);
  /** The slots that are taken, so that emptying the table does not cost its whole size. */
  private taken: number[] = [];
  private drained = new Int32Array(0);
  private readonly firstCode: number;
  private readonly endOfCodes: number;

  constructor({ grid, aggregate }: TileShape, codes: { at: number; count: number }) {
    this.bins = new Bins(aggregate);
    this.touched = new TouchedCells(grid.cells);
    this.firstOfCell = new Int32Array(grid.cells).fill(NONE);
    this.firstCode = codes.at;
    this.endOfCodes = codes.at + codes.count;
  }

  addState(cell: number, records: Bins, record: number): void {
    this.mergeAs(cell, records, record);
  }

  merge({ bins, start, end }: BinSpan): void {
    for (let bin = start; bin < end; bin++) this.mergeAs(bins.cells[bin], bins, bin);
  }

  mergeAs(cell: number, others: Bins, other: number): void {
    const { bins, firstOfCell } = this;
    const { states, stateSize } = others;
    const first = firstOfCell[cell];
    if (first === NONE) {
      this.touched.touch(cell);
      firstOfCell[cell] = this.append(cell, others, other, NONE);
      return;
    }
    let found = first;
    if (!this.hasCodes(first, states, other * stateSize)) {
      const slot = this.slotOf(cell, states, other * stateSize);
      found = this.slots[slot];
      if (found === NONE) {
        const added = this.append(cell, others, other, this.next[first]);
        this.next[first] = this.slots[slot] = added;
        if (2 * this.taken.push(slot) > this.slots.length) this.growTable();
        return;
      }
    }
    bins.aggregate.merge(bins.states, found * stateSize, states, other * stateSize);
  }

  drainInto(into: Bins): BinSpan {
    const { bins, firstOfCell, next } = this;
    const { states, stateSize } = bins;
    into.reserve(bins.length);
    const cells = (this.drained = withRoom(this.drained, bins.length));
    const cellCount = this.touched.drainInto(cells, 0);
    const { length: start, states: drained } = into;
    let end = start;
    for (let at = 0; at < cellCount; at++) {
      const cell = cells[at];
      for (let bin = firstOfCell[cell]; bin !== NONE; bin = next[bin], end++) {
        into.cells[end] = cell;
        for (let part = 0; part < stateSize; part++)
          drained[end * stateSize + part] = states[bin * stateSize + part];
      }
      firstOfCell[cell] = NONE;
    }
    for (const slot of this.taken) this.slots[slot] = NONE;
    this.taken.length = 0;
    bins.length = 0;
    into.length = end;
    return { bins: into, start, end };
  }

  private append(cell: number, others: Bins, other: number, following: number): number {
    const { bins } = this;
    const bin = bins.length;
    bins.append(others, other);
    bins.cells[bin] = cell;
    if (bin >= this.next.length) this.next = withRoom(this.next, bins.cells.length);
    this.next[bin] = following;
    return bin;
  }

  private hasCodes(bin: number, others: Float64Array, otherAt: number): boolean {
    const { states, stateSize } = this.bins;
    for (let part = this.firstCode; part < this.endOfCodes; part++)
      if (states[bin * stateSize + part] !== others[otherAt + part]) return false;
    return true;
  }

  /** Finds the slot that holds the bin of a cell and a state's codes, or the free slot where that bin belongs. */
  private slotOf(cell: number, states: Float64Array, at: number): number {
    const { slots, bins } = this;
    let hash = cell;
    for (let part = this.firstCode; part < this.endOfCodes; part++)
      hash = Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) + (states[at + part] | 0);
    hash = Math.imul(hash ^ (hash >>> 15), 0x297a2d39);
    const mask = slots.length - 1;
    let slot = (hash ^ (hash >>> 15)) & mask;
    for (let bin = slots[slot]; bin !== NONE; bin = slots[(slot = (slot + 1) & mask)])
      if (bins.cells[bin] === cell && this.hasCodes(bin, states, at)) break;
    return slot;
  }

  private growTable(): void {
    const { cells, states, stateSize } = this.bins;
    const hashed = this.taken.map((slot) => this.slots[slot]);
    this.slots = new Int32Array(4 * this.slots.length).fill(NONE);
    this.taken = hashed.map((bin) => {
      const slot = this.slotOf(cells[bin], states, bin * stateSize);
      this.slots[slot] = bin;
      return slot;
    });
  }
}

/** Makes the accumulator for writing tiles, which keeps the combinations of a layer's dimensions apart. */
export function collectorFor(shape: TileShape): BinCollector {
  const { codes } = shape.aggregate;
  return codes ? new CombinationAccumulator(shape, codes) : new Accumulator(shape);
}
