import { type Axis, LatitudeAxis, LinearAxis, MAX_LATITUDE, stepOf } from './axis.js';
import { evenBits, interleave } from './z-order.js';

/** `[minX, minY, maxX, maxY]`: west, south, east and north in Web Mercator. */
export type Bounds = [number, number, number, number];

export type Projection = { type: 'webmercator' } | { type: 'linear'; bounds: Bounds };

/** A rectangle of one level's bins, counted from the level's top left. The ends are inclusive. */
export interface BinRange {
  left: number;
  top: number;
  right: number;
  bottom: number;
}

/** The limit on linear bounds, which keeps a coordinate times the number of bins on a level finite. */
export const LARGEST_BOUND = 1e290;

/** An overlap thinner than this share of a bin is rounding in the bounds that were asked for. */
const SLIVER = 1e-4;

/** The bins of a pyramid: where a point lands on each level. */
export class Grid {
  readonly bounds: Bounds;
  /** The number of bins in a tile. A bin's number within its tile is its cell. */
  readonly cells: number;
  /**
   * Whether cells follow the Z-order curve rather than rows, as they do if a tile is a square whose side is a power
   * of two. On the curve, the four bins that become one on the next coarser level are consecutive.
   */
  readonly zOrdered: boolean;
  private readonly xAxis: Axis;
  private readonly yAxis: Axis;

  constructor(
    readonly projection: Projection,
    readonly width: number,
    readonly height: number,
  ) {
    const linear = projection.type === 'linear';
    this.bounds = linear ? projection.bounds : [-180, -MAX_LATITUDE, 180, MAX_LATITUDE];
    this.cells = width * height;
    this.zOrdered = width === height && (width & (width - 1)) === 0;
    const [minX, minY, maxX, maxY] = this.bounds;
    this.xAxis = new LinearAxis(minX, maxX);
    this.yAxis = linear ? new LinearAxis(minY, maxY) : new LatitudeAxis();
  }

  contains(x: number, y: number): boolean {
    const { bounds } = this;
    return x >= bounds[0] && y >= bounds[1] && x <= bounds[2] && y <= bounds[3];
  }

  /** Returns the bin column of an `x` within the bounds, counted across the whole level. */
  columnOf(x: number, z: number): number {
    return stepOf(this.xAxis, x, this.width * (1 << z));
  }

  /** Returns the bin row of a `y` within the bounds, counted from the top of the level. */
  rowOf(y: number, z: number): number {
    const rows = this.height * (1 << z);
    return this.fromTop(stepOf(this.yAxis, y, rows), rows);
  }

  /** Returns a point's distance from the left and the top of a level, in fractional bins. */
  binsAt(x: number, y: number, z: number): [across: number, down: number] {
    const down = this.yAxis.descending ? this.yAxis.fraction(y) : 1 - this.yAxis.fraction(y);
    return [this.xAxis.fraction(x) * this.width * 2 ** z, down * this.height * 2 ** z];
  }

  /** Inverts `binsAt`. */
  positionAt(across: number, down: number, z: number): [x: number, y: number] {
    const rows = this.height * 2 ** z;
    return [
      this.xAxis.edge(across, this.width * 2 ** z),
      this.yAxis.edge(this.yAxis.descending ? down : rows - down, rows),
    ];
  }

  /** Returns the y of a row's centre. */
  centreOfRow(row: number, z: number): number {
    return this.positionAt(0, row + 0.5, z)[1];
  }

  /** Finds the first column whose centre is at least `x`, or returns the number of columns if there is none. */
  firstColumnFrom(x: number, z: number): number {
    const columns = this.width * 2 ** z;
    return Math.max(0, Math.min(columns, Math.ceil(this.xAxis.fraction(x) * columns - 0.5)));
  }

  cellAt(column: number, row: number): number {
    return this.zOrdered ? interleave(column, row) : row * this.width + column;
  }

  columnOfCell(cell: number): number {
    return this.zOrdered ? evenBits(cell) : cell % this.width;
  }

  rowOfCell(cell: number): number {
    return this.zOrdered ? evenBits(cell >> 1) : (cell / this.width) | 0;
  }

  /** Lists the bin ranges that a box overlaps: none if it is outside, and two if it crosses the antimeridian. */
  binsWithin([minX, minY, maxX, maxY]: Bounds, z: number): BinRange[] {
    const [west, south, east, north] = this.bounds;
    if (minX > maxX) {
      return [
        ...this.binsWithin([west, minY, Math.max(west, maxX), maxY], z),
        ...this.binsWithin([Math.min(east, minX), minY, east, maxY], z),
      ];
    }
    if (minX > east || maxX < west || minY > north || maxY < south) return [];
    const rows = this.height * 2 ** z;
    const [left, right] = stepsWithin(
      this.xAxis,
      Math.max(minX, west),
      Math.min(maxX, east),
      this.width * 2 ** z,
    );
    const ends = stepsWithin(this.yAxis, Math.max(minY, south), Math.min(maxY, north), rows);
    const [top, bottom] = ends.map((step) => this.fromTop(step, rows)).sort((a, b) => a - b);
    return [{ left, top, right, bottom }];
  }

  /** Returns the box that a range of bins covers. */
  boundsOf({ left, top, right, bottom }: BinRange, z: number): Bounds {
    const [west, north] = this.positionAt(left, top, z);
    const [east, south] = this.positionAt(right + 1, bottom + 1, z);
    return [west, south, east, north];
  }

  /** Tells whether a range of bins reaches into the square of tiles that starts at `x` and `y`. */
  touches(range: BinRange, x: number, y: number, tilesAcross = 1): boolean {
    return (
      range.right >= x * this.width &&
      range.left < (x + tilesAcross) * this.width &&
      range.bottom >= y * this.height &&
      range.top < (y + tilesAcross) * this.height
    );
  }

  private fromTop(step: number, rows: number): number {
    return this.yAxis.descending ? step : rows - 1 - step;
  }
}

function stepsWithin(axis: Axis, min: number, max: number, steps: number): [number, number] {
  const [from, to] = axis.descending ? [max, min] : [min, max];
  const first = Math.floor(axis.fraction(from) * steps + SLIVER);
  const last = Math.ceil(axis.fraction(to) * steps - SLIVER) - 1;
  return first <= last ? [first, last] : [stepOf(axis, from, steps), stepOf(axis, to, steps)];
}

/** A grid with one bin per tile, so that its columns and rows are those of tiles. */
export const TILES = new Grid({ type: 'webmercator' }, 1, 1);
