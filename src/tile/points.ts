import type { Grid } from '../pyramid/grid.js';
import { addressOf, tileId } from '../pyramid/tile-id.js';
import { withRoom } from '../support/arrays.js';
import { TileIndex } from './tile-index.js';

/** Points sorted by tile. Those of `tiles[n]` end at `ends[n]`, and keep the order in which they came. */
export interface GroupedPoints {
  tiles: Float64Array;
  ends: Int32Array;
  cells: Int32Array;
  /** Undefined if every value is 1. */
  values: Float64Array | undefined;
}

/** Points in columns, each projected once, onto the deepest level. */
export class Points {
  length = 0;
  private readonly index = new TileIndex();
  private tileIndexes = new Int32Array(0);
  private cells = new Int32Array(0);
  /** Not made until a value other than 1 comes, so that counting does not carry it around. */
  private values?: Float64Array;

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
    const tileX = (column / grid.width) | 0;
    const tileY = (row / grid.height) | 0;
    this.tileIndexes[at] = this.index.indexOf(tileX, tileY);
    this.cells[at] = grid.cellAt(column - tileX * grid.width, row - tileY * grid.height);
    if (value !== 1) this.values ??= new Float64Array(this.cells.length).fill(1);
    if (this.values) this.values[at] = value;
  }

  clear(): void {
    this.length = 0;
    this.index.clear();
  }

  /** A counting sort, in which only the distinct tiles are compared. */
  groupByTile(): GroupedPoints {
    const { length, index, tileIndexes } = this;
    const tiles = new Float64Array(index.size);
    for (let at = 0; at < index.size; at++)
      tiles[at] = tileId(this.level, index.coordinates[2 * at], index.coordinates[2 * at + 1]);
    tiles.sort();

    // For each tile by its index: first how many points it has, and then where its next one goes.
    const places = new Int32Array(index.size);
    for (let point = 0; point < length; point++) places[tileIndexes[point]]++;
    const ends = new Int32Array(index.size);
    for (let rank = 0, start = 0; rank < tiles.length; start = ends[rank++]) {
      const { x, y } = addressOf(tiles[rank]);
      const at = index.indexOf(x, y);
      ends[rank] = start + places[at];
      places[at] = start;
    }

    const cells = new Int32Array(length);
    const values = this.values && new Float64Array(length);
    for (let point = 0; point < length; point++) {
      const place = places[tileIndexes[point]]++;
      cells[place] = this.cells[point];
      if (values && this.values) values[place] = this.values[point];
    }
    return { tiles, ends, cells, values };
  }

  private grow(): void {
    this.tileIndexes = withRoom(this.tileIndexes, this.length);
    this.cells = withRoom(this.cells, this.length);
    this.values &&= withRoom(this.values, this.cells.length);
  }
}
