import type { Codes } from '../aggregate/aggregate.js';
import type { Bins } from '../aggregate/bins.js';
import type { CodeCombination } from '../aggregate/dimensions.js';

const FIRST_SLOT_BITS = 10;
const LARGEST_STAMP = 2 ** 30;

/**
 * Appends bins that come in order of cell to a list, and merges those of one cell that have the same combination. A
 * small hash table finds them. Its entries are stamps that only grow, so it never has to be emptied for a new cell.
 */
export class CombinationRuns {
  private slots = new Int32Array(2 ** FIRST_SLOT_BITS);
  private shift = 32 - FIRST_SLOT_BITS;
  /** A bin's stamp is this plus its place in the list. */
  private base = 0;
  private lastStamp = 0;
  private cell = -1;
  /** The place of the current cell's first bin. */
  private first = 0;
  private readonly part: number;

  constructor(codes: Codes) {
    this.part = codes.at;
  }

  /** Starts a tile at the end of a list. */
  begin({ length }: Bins): void {
    if (this.lastStamp > LARGEST_STAMP) this.slots.fill((this.lastStamp = 0));
    this.base = this.lastStamp + 1 - length;
    this.cell = -1;
  }

  /** Adds the state that lies at `at`. The list must have room for it. */
  add(into: Bins, cell: number, others: Float64Array, at: number): void {
    const { states, stateSize, length } = into;
    const { slots, base, part } = this;
    if (cell !== this.cell) {
      this.cell = cell;
      this.first = length;
    }
    const { first } = this;
    const combination = others[at + part];
    let slot = this.slotOf(combination);
    for (let bin = slots[slot] - base; bin >= first; bin = slots[slot] - base) {
      if (states[bin * stateSize + part] === combination) {
        into.aggregate.merge(states, bin * stateSize, others, at);
        return;
      }
      slot = (slot + 1) & (slots.length - 1);
    }
    slots[slot] = this.lastStamp = base + length;
    into.cells[length] = cell;
    for (let each = 0; each < stateSize; each++) states[length * stateSize + each] = others[at + each];
    into.length = length + 1;
    if (4 * (length - first) > slots.length) this.grow(into);
  }

  private slotOf(combination: CodeCombination): number {
    return Math.imul(combination ^ (combination / 2 ** 32), 0x9e3779b1) >>> this.shift;
  }

  private grow({ states, stateSize, length }: Bins): void {
    const slots = (this.slots = new Int32Array(2 * this.slots.length));
    this.shift--;
    for (let bin = this.first; bin < length; bin++) {
      let slot = this.slotOf(states[bin * stateSize + this.part]);
      while (slots[slot] !== 0) slot = (slot + 1) & (slots.length - 1);
      slots[slot] = this.base + bin;
    }
  }
}
