import type { Grid } from '../pyramid/grid.js';
import { interleave } from '../pyramid/tile-id.js';
import { withRoom } from '../support/arrays.js';

/** Each pass of the sort takes this many bits of both tile coordinates. */
const DIGIT_BITS = 6;
const DIGIT_MASK = 2 ** DIGIT_BITS - 1;

/** Points in columns, each projected once, onto the deepest level. */
export class Points {
  length = 0;
  tileXs = new Int32Array(0);
  tileYs = new Int32Array(0);
  cells = new Int32Array(0);
  values = new Float64Array(0);

  constructor(
    private readonly grid: Grid,
    readonly level: number,
  ) {}

  /** Adds a point that the grid contains. */
  push(x: number, y: number, value: number): void {
    const { grid, level } = this;
    const at = this.length++;
    if (at === this.cells.length) this.grow();
    const column = grid.columnOf(x, level);
    const row = grid.rowOf(y, level);
    const tileX = Math.floor(column / grid.width);
    const tileY = Math.floor(row / grid.height);
    this.tileXs[at] = tileX;
    this.tileYs[at] = tileY;
    this.cells[at] = (row - tileY * grid.height) * grid.width + (column - tileX * grid.width);
    this.values[at] = value;
  }

  /** The points' indexes in order of tile id, by a stable radix sort. */
  orderByTile(): Int32Array {
    const { length, tileXs, tileYs } = this;
    let order = new Int32Array(length);
    for (let point = 0; point < length; point++) order[point] = point;
    let sorted = new Int32Array(length);
    const digits = new Uint16Array(length);

    for (let shift = 0; shift < this.level; shift += DIGIT_BITS) {
      const starts = new Int32Array(4 ** DIGIT_BITS + 1);
      for (let point = 0; point < length; point++) {
        const digit = interleave(
          (tileXs[point] >> shift) & DIGIT_MASK,
          (tileYs[point] >> shift) & DIGIT_MASK,
        );
        digits[point] = digit;
        starts[digit + 1]++;
      }
      for (let digit = 1; digit < starts.length; digit++) starts[digit] += starts[digit - 1];
      for (let rank = 0; rank < length; rank++) sorted[starts[digits[order[rank]]]++] = order[rank];
      [order, sorted] = [sorted, order];
    }
    return order;
  }

  private grow(): void {
    this.tileXs = withRoom(this.tileXs, this.length);
    this.tileYs = withRoom(this.tileYs, this.length);
    this.cells = withRoom(this.cells, this.length);
    this.values = withRoom(this.values, this.length);
  }
}
