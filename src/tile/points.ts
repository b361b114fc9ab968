import type { Grid } from '../pyramid/grid.js';
import { type TileId, tileId } from '../pyramid/tile-id.js';
import { interleave } from '../pyramid/z-order.js';
import { withRoom } from '../support/arrays.js';
import type { Accumulator } from './accumulator.js';

// A point is four integers side by side, so that sorting moves it within one cache line.
const POINT_SIZE = 4;
/** Its tile's place on the Z-order curve: the last 12 levels of it, and those above. */
const LOW = 0;
const HIGH = 1;
const CELL = 2;
/** Its number in order of arrival, which finds its value. */
const NUMBER = 3;

const LOW_LEVELS = 12;
const LOW_MASK = 2 ** LOW_LEVELS - 1;
const HIGH_UNIT = 4 ** LOW_LEVELS;
/** Each pass of the sort takes six levels. */
const DIGIT_BITS = 12;
const DIGIT_MASK = 2 ** DIGIT_BITS - 1;

/** The sort's second array. It is kept, since fresh memory costs more to touch than sorting does. */
let spare = new Int32Array(0);

/** Points, each projected once, onto the deepest level. */
export class Points {
  length = 0;
  private integers = new Int32Array(0);
  /** Not made until a value other than 1 comes, so that counting does not carry it around. */
  private values?: Float64Array;

  constructor(
    private readonly grid: Grid,
    public level: number,
  ) {}

  /** Adds a point that the grid contains. */
  push(x: number, y: number, value: number): void {
    this.pushBin(this.grid.columnOf(x, this.level), this.grid.rowOf(y, this.level), value);
  }

  /** The same, by a column and a row of the whole level. */
  pushBin(column: number, row: number, value: number): void {
    const { grid, level } = this;
    const tileX = (column / grid.width) | 0;
    const tileY = (row / grid.height) | 0;
    this.append(
      interleave(tileX & LOW_MASK, tileY & LOW_MASK),
      level > LOW_LEVELS ? interleave(tileX >> LOW_LEVELS, tileY >> LOW_LEVELS) : 0,
      grid.cellAt(column - tileX * grid.width, row - tileY * grid.height),
      value,
    );
  }

  /** The same, by a bin's number along all the tiles of the level. */
  pushNumbered(bin: number, value: number): void {
    const { cells } = this.grid;
    const tile = Math.floor(bin / cells);
    this.append(tile & (HIGH_UNIT - 1), Math.floor(tile / HIGH_UNIT), bin - tile * cells, value);
  }

  /** Replaces its points with some of another list's, by their numbers. That list must not have been binned. */
  pick({ integers, values, level }: Points, numbers: Iterable<number>): void {
    this.clear();
    this.level = level;
    for (const number of numbers) {
      const at = number * POINT_SIZE;
      this.append(integers[at + LOW], integers[at + HIGH], integers[at + CELL], values?.[number] ?? 1);
    }
  }

  /** Makes a range take in the points' values. */
  widen(range: { min: number; max: number }): void {
    for (let number = 0; number < this.length; number++) {
      const value = this.values?.[number] ?? 1;
      range.min = Math.min(range.min, value);
      range.max = Math.max(range.max, value);
    }
  }

  clear(): void {
    this.length = 0;
  }

  /** Adds the points of one tile after another to an accumulator, in order of id, and calls back after each. */
  binByTile(accumulator: Pick<Accumulator, 'add'>, onTile: (tile: TileId) => void): void {
    const { values } = this;
    const integers = this.sorted();
    const size = this.length * POINT_SIZE;
    const firstTile = tileId(this.level, 0, 0);
    for (let at = 0; at < size;) {
      const low = integers[at + LOW];
      const high = integers[at + HIGH];
      for (; at < size && integers[at + LOW] === low && integers[at + HIGH] === high; at += POINT_SIZE) {
        accumulator.add(integers[at + CELL], values ? values[integers[at + NUMBER]] : 1);
      }
      onTile(firstTile + high * HIGH_UNIT + low);
    }
  }

  private append(low: number, high: number, cell: number, value: number): void {
    const number = this.length++;
    const at = number * POINT_SIZE;
    if (at >= this.integers.length) this.grow();
    const { integers } = this;
    integers[at + LOW] = low;
    integers[at + HIGH] = high;
    integers[at + CELL] = cell;
    integers[at + NUMBER] = number;
    if (value !== 1) this.values ??= new Float64Array(integers.length / POINT_SIZE).fill(1);
    if (this.values) this.values[number] = value;
  }

  /** A radix sort by tile, in which the points of a tile keep their order. */
  private sorted(): Int32Array {
    const size = this.length * POINT_SIZE;
    if (spare.length < size) spare = new Int32Array(this.integers.length);
    let [from, to] = [this.integers, spare];
    for (let bit = 0; bit < 2 * this.level; bit += DIGIT_BITS) {
      distribute(from, to, size, bit < 2 * LOW_LEVELS ? LOW : HIGH, bit % (2 * LOW_LEVELS));
      [from, to] = [to, from];
    }
    if (from !== this.integers) this.integers.set(from.subarray(0, size));
    return this.integers;
  }

  private grow(): void {
    this.integers = withRoom(this.integers, this.length * POINT_SIZE);
    this.values &&= withRoom(this.values, this.integers.length / POINT_SIZE);
  }
}

function distribute(from: Int32Array, to: Int32Array, size: number, part: number, shift: number): void {
  const places = new Int32Array(DIGIT_MASK + 2);
  for (let at = part; at < size; at += POINT_SIZE)
    places[((from[at] >> shift) & DIGIT_MASK) + 1] += POINT_SIZE;
  for (let digit = 1; digit <= DIGIT_MASK; digit++) places[digit] += places[digit - 1];
  for (let at = 0; at < size; at += POINT_SIZE) {
    const digit = (from[at + part] >> shift) & DIGIT_MASK;
    const place = places[digit];
    places[digit] = place + POINT_SIZE;
    to[place + LOW] = from[at + LOW];
    to[place + HIGH] = from[at + HIGH];
    to[place + CELL] = from[at + CELL];
    to[place + NUMBER] = from[at + NUMBER];
  }
}
