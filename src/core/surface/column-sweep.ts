// Exact distances in the plane, in a time that does not grow with the points, where those stand in few columns.
// Along a row, the squared distance to a column's nearest point is a parabola, and the lowest one is wanted.
import { entryOf } from '../../support/arrays.js';
import type { Raster } from '../raster/raster.js';
import type { Lattice } from './points.js';

/** What follows a column's x among the reaches. */
const NEAREST = 1;
const LOW = 2;
const HIGH = 3;
const STRIDE = 4;

interface Column {
  x: number;
  /** Ascending. */
  ys: Float64Array;
  /** That which was nearest to the last row. */
  nearest: number;
}

/** From left to right, or undefined if there are more than `most`. */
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

/** Notes the column's nearest point to a row, and from where to where that stays the nearest. */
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

/** The parabolas of one row that are lowest somewhere, from left to right, and from where. */
class Envelope {
  private readonly centres: Float64Array;
  private readonly floors: Float64Array;
  private readonly starts: Float64Array;
  /** Side by side for all columns, since a visit to each one's own points would miss the processor's cache. */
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
