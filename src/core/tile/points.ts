import { withRoom } from '../../support/arrays.js';
import type { Grid } from '../pyramid/grid.js';
import { addressOf, tileId } from '../pyramid/tile-id.js';

/** Points in columns, each projected once, onto the bins of one level. */
export class Points {
  length = 0;
  /** Each point's bin column and row, counted across the whole level. */
  columns = new Uint32Array(0);
  rows = new Uint32Array(0);
  /** The points' values. The array is allocated at the first value other than 1, so that counting needs none. */
  values?: Float64Array;
  /** The number of each point's slice, in a layer with time. */
  slices?: Float64Array;

  constructor(
    readonly grid: Grid,
    public level: number,
    hasTime = false,
  ) {
    if (hasTime) this.slices = new Float64Array(0);
  }

  /** Adds a point that the grid contains. */
  push(x: number, y: number, value: number, slice = 0): void {
    this.pushBin(this.grid.columnOf(x, this.level), this.grid.rowOf(y, this.level), value, slice);
  }

  /** Adds a point by its column and row on the whole level. */
  pushBin(column: number, row: number, value: number, slice = 0): void {
    const at = this.length++;
    if (at === this.columns.length) this.grow();
    this.columns[at] = column;
    this.rows[at] = row;
    if (value !== 1) this.values ??= new Float64Array(this.columns.length).fill(1);
    if (this.values) this.values[at] = value;
    if (this.slices) this.slices[at] = slice;
  }

  /** Adds a point by its bin's number, counted through all the tiles of the level. */
  pushNumbered(bin: number, value: number, slice = 0): void {
    const { grid } = this;
    const tile = Math.floor(bin / grid.cells);
    const cell = bin - tile * grid.cells;
    const { x, y } = addressOf(tileId(this.level, 0, 0) + tile);
    this.pushBin(
      x * grid.width + grid.columnOfCell(cell),
      y * grid.height + grid.rowOfCell(cell),
      value,
      slice,
    );
  }

  clear(): void {
    this.length = 0;
  }

  private grow(): void {
    this.columns = withRoom(this.columns, this.length);
    this.rows = withRoom(this.rows, this.length);
    this.values &&= withRoom(this.values, this.columns.length);
    this.slices &&= withRoom(this.slices, this.columns.length);
  }
}
