import { entryOf } from '../../support/arrays.js';
import type { BinRange, Bounds, Grid } from '../pyramid/grid.js';
import { type Outline, outlineOf } from './outline.js';
import { forEachEdge } from './rings.js';
import { boundsOf, type Position, type Shape, turnsOnto } from './shape.js';

/** The columns of one row from `left` (inclusive) to `end` (exclusive). */
export type Run = [left: number, end: number];
type AddRun = (row: number, left: number, end: number) => void;

/** A polygon or a line, shifted by a `turn` round the globe, and the bins that its box holds. */
interface Part {
  outline: Outline;
  isFilled: boolean;
  turn: number;
  range: BinRange;
}

/** The bins of one level that a shape covers: those whose centres are in a polygon, and those that a line meets. */
export class Cover {
  /** Bounding ranges that hold every covered bin, and may hold other bins too. */
  readonly ranges: BinRange[] = [];
  /** An estimate of how often an edge crosses a row, which measures the cost of finding all the runs. */
  crossings = 0;
  private readonly parts: Part[] = [];

  constructor(
    private readonly grid: Grid,
    private readonly z: number,
    shape: Shape,
  ) {
    this.add(shape);
  }

  /** Adds another shape to the cover. */
  add({ polygons, lines }: Shape): void {
    for (const polygon of polygons) this.addPart(outlineOf(polygon, polygon), true);
    for (const line of lines) this.addPart(outlineOf(line, [line]), false);
  }

  /** Lists the runs of each row from `top` to `bottom` that has any. Runs go left to right and do not overlap. */
  runsIn(top: number, bottom: number): Map<number, Run[]> {
    const rows = new Map<number, Run[]>();
    const add: AddRun = (row, left, end) => {
      if (left < end) entryOf(rows, row, () => []).push([left, end]);
    };
    for (const { outline, isFilled, turn, range } of this.parts) {
      if (range.top > bottom || range.bottom < top) continue;
      const first = Math.max(top, range.top);
      const last = Math.min(bottom, range.bottom);
      const lines = this.linesNear(outline, first, last);
      if (isFilled) this.fill(lines, turn, first, last, add);
      else for (const line of lines) this.trace(line, turn, first, last, add);
    }
    for (const [row, runs] of rows) if (runs.length > 1) rows.set(row, joined(runs));
    return rows;
  }

  private addPart(outline: Outline, isFilled: boolean): void {
    const { box, climb } = outline;
    for (const turn of this.grid.projection.type === 'linear' ? [0] : turnsOnto(box)) {
      const range = this.rangeOf([box[0] + turn, box[1], box[2] + turn, box[3]]);
      if (!range) continue;
      this.ranges.push(range);
      this.crossings += (range.bottom - range.top + 1) * (climb / (box[3] - box[1]) || 1);
      this.parts.push({ outline, isFilled, turn, range });
    }
  }

  /** Lists the stretches that may meet the given rows. An extra row on either side allows for rounding. */
  private linesNear({ lines, stretches }: Outline, top: number, bottom: number): Position[][] {
    if (!stretches) return lines;
    const [, low, , high] = this.grid.boundsOf(
      { left: 0, top: top - 1, right: 0, bottom: bottom + 1 },
      this.z,
    );
    return stretches.filter(({ south, north }) => south <= high && north >= low).map(({ line }) => line);
  }

  /** Returns the bins under the part of a box that is on the map, or undefined if the box is off the map. */
  private rangeOf([minX, minY, maxX, maxY]: Bounds): BinRange | undefined {
    const { grid, z } = this;
    const [west, south, east, north] = grid.bounds;
    if (minX > east || maxX < west || minY > north || maxY < south) return undefined;
    return {
      left: grid.columnOf(Math.max(minX, west), z),
      top: grid.rowOf(Math.min(maxY, north), z),
      right: grid.columnOf(Math.min(maxX, east), z),
      bottom: grid.rowOf(Math.max(minY, south), z),
    };
  }

  private fill(lines: Position[][], turn: number, top: number, bottom: number, add: AddRun): void {
    const { grid, z } = this;
    const centres = Array.from({ length: bottom - top + 1 }, (_, row) => grid.centreOfRow(top + row, z));
    const crossings = centres.map((): number[] => []);
    const northmost = centres[0];
    const southmost = centres[centres.length - 1];
    forEachEdge(lines, ([lowX, lowY], [highX, highY]) => {
      if (lowY > northmost || highY <= southmost) return;
      const first = highY > northmost ? 0 : grid.rowOf(highY, z) - top;
      for (let row = first; row < centres.length && centres[row] >= lowY; row++) {
        if (centres[row] >= highY) continue;
        const x = lowX + ((highX - lowX) * (centres[row] - lowY)) / (highY - lowY);
        crossings[row].push(grid.firstColumnFrom(x + turn, z));
      }
    });
    crossings.forEach((columns, row) => {
      columns.sort((a, b) => a - b);
      for (let at = 0; at < columns.length; at += 2) add(top + row, columns[at], columns[at + 1]);
    });
  }

  private trace(line: Position[], turn: number, top: number, bottom: number, add: AddRun): void {
    const { grid, z } = this;
    for (let end = Math.min(1, line.length - 1); end < line.length; end++) {
      const [x0, y0] = line[Math.max(0, end - 1)];
      const [x1, y1] = line[end];
      const [west, south, east, north] = boundsOf([
        [x0 + turn, y0],
        [x1 + turn, y1],
      ]);
      const range = this.rangeOf([west, south, east, north]);
      if (!range) continue;
      const xAt = (y: number): number =>
        x0 + turn + ((x1 - x0) * (Math.min(north, Math.max(south, y)) - y0)) / (y1 - y0);
      for (let row = Math.max(top, range.top); row <= Math.min(bottom, range.bottom); row++) {
        const [, low, , high] = grid.boundsOf({ left: 0, top: row, right: 0, bottom: row }, z);
        const ends = y0 === y1 ? [west, east] : [xAt(low), xAt(high)];
        const within = this.rangeOf([Math.min(...ends), south, Math.max(...ends), north]);
        if (within) add(row, within.left, within.right + 1);
      }
    }
  }
}

/** Tells whether the sorted runs hold any column from `left` (inclusive) to `end` (exclusive). */
export function meetsRuns(runs: readonly Run[], left: number, end: number): boolean {
  let low = 0;
  for (let high = runs.length; low < high;) {
    const middle = (low + high) >> 1;
    if (runs[middle][1] <= left) low = middle + 1;
    else high = middle;
  }
  return low < runs.length && runs[low][0] < end;
}

function joined(runs: Run[]): Run[] {
  const apart: Run[] = [];
  for (const run of runs.sort(([a], [b]) => a - b)) {
    const last = apart.at(-1);
    if (last && run[0] <= last[1]) last[1] = Math.max(last[1], run[1]);
    else apart.push(run);
  }
  return apart;
}
