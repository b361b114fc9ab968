// Computes exact distances in the plane for points that stand in few columns, in a time that does not grow with the
// number of points. Along a row, the squared distance to a column's nearest point is a parabola, and each cell
// takes the lowest parabola.
import { entryOf } from '../../support/arrays.js';
import type { Raster } from '../raster/raster.js';
import type { Lattice } from './points.js';

/** The offsets of the fields that follow a column's x in `reaches`. */
const NEAREST = 1;
const LOW = 2;
const HIGH = 3;
const STRIDE = 4;

interface Column {
  x: number;
  /** The y of each of the column's points, in ascending order. */
  ys: Float64Array;
  /** The index of the point that was nearest to the last row. */
  nearest: number;
}

/** Groups points into columns from left to right, or returns undefined if there are more than `most` columns. */
export function columnsOf(places: Float64Array, most: number): Column[] | undefined {
  const columns = new Map<number, number[]>();
  for (let at = 0; at < places.length; at += 3) {
    entryOf(columns, places[at], () => []).push(places[at + 2]);
    if (columns.size > most) return undefined;
  }
  return [...columns]
    .map(([x, ys]) => ({ x, ys: Float64Array.from(ys).sort(), nearest: 0 }))
    .sort((a, b) => a.x - b.x);
}

/** Records the column's nearest point to a row, and the range of y in which that point stays the nearest. */
function findNearest(column: Column, y: number, reaches: Float64Array, place: number): void {
  const { ys } = column;
  let at = column.nearest;
  while (at + 1 < ys.length && ys[at + 1] - y <= y - ys[at]) at++;
  while (at > 0 && y - ys[at - 1] < ys[at] - y) at--;
  column.nearest = at;
  reaches[place + NEAREST] = ys[at];
  reaches[place + LOW] = at > 0 ? (ys[at - 1] + ys[at]) / 2 : -Infinity;
  reaches[place + HIGH] = at + 1 < ys.length ? (ys[at] + ys[at + 1]) / 2 : Infinity;
}

/**
 * The lower envelope of one row: the parabolas that are lowest somewhere, from left to right, and where each
 * starts.
 */
class Envelope {
  private readonly centres: Float64Array;
  private readonly floors: Float64Array;
  private readonly starts: Float64Array;
  /**
   * Each column's x, nearest y and that point's range. One array holds them all, since visiting each column's own
   * points would miss the processor's cache.
   */
  private readonly reaches: Float64Array;

  constructor(private readonly columns: readonly Column[]) {
    this.centres = new Float64Array(columns.length);
    this.floors = new Float64Array(columns.length);
    this.starts = new Float64Array(columns.length + 1);
    this.reaches = Float64Array.from(columns.flatMap(({ x }) => [x, NaN, NaN, NaN]));
  }

  moveTo(y: number): void {
    const { columns, centres, floors, starts, reaches } = this;
    let kept = 0;
    for (let place = 0; place < reaches.length; place += STRIDE) {
      if (!(y > reaches[place + LOW] && y < reaches[place + HIGH]))
        findNearest(columns[place / STRIDE], y, reaches, place);
      const x = reaches[place];
      const gap = reaches[place + NEAREST] - y;
      const floor = gap * gap;
      let start = -Infinity;
      for (; kept > 0; kept--) {
        start = (x + centres[kept - 1] + (floor - floors[kept - 1]) / (x - centres[kept - 1])) / 2;
        if (start > starts[kept - 1]) break;
      }
      centres[kept] = x;
      floors[kept] = floor;
      starts[kept++] = start;
    }
    starts[kept] = Infinity;
  }

  measure(xs: Lattice['xs'], into: Float64Array): void {
    const { centres, floors, starts } = this;
    for (let cell = 0, lowest = 0; cell < xs.length; cell++) {
      const x = xs[cell];
      while (starts[lowest + 1] < x) lowest++;
      while (starts[lowest] > x) lowest--;
      const gap = x - centres[lowest];
      into[cell] = Math.sqrt(gap * gap + floors[lowest]);
    }
  }
}

export function sweepColumns(columns: readonly Column[], { xs, ys }: Lattice): Raster {
  const values = new Float64Array(xs.length * ys.length);
  const envelope = new Envelope(columns);
  for (let row = 0; row < ys.length; row++) {
    envelope.moveTo(ys[row]);
    envelope.measure(xs, values.subarray(row * xs.length));
  }
  return { width: xs.length, height: ys.length, values };
}
