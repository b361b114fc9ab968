// Approximates a transform by straight pieces, so that few positions have to be transformed exactly.
import type { BinRange } from '../pyramid/grid.js';
import { type Run, SAMPLER_REACH } from './point-samplers.js';

/**
 * Maps a position in the result to a position in the source, or to NaN if there is none. Both are measured in cells
 * from the top left corner.
 */
export type Transform = (column: number, row: number) => readonly number[];

/**
 * The largest deviation from a straight line, in source cells, at which positions are interpolated instead of
 * transformed.
 */
const TOLERANCE = 1e-3;
/** Rows are held closer, since in Web Mercator they are all that bends. */
const ROW_TOLERANCE = 2e-5;
/** A cell whose corners lie further apart than this in the source straddles a discontinuity of the projection. */
const LARGEST_SPAN = 64;

/** A corner that has been transformed. */
interface Knot {
  column: number;
  x: number;
  y: number;
}

/** A row of corners, which lie evenly between its knots. */
interface Line {
  row: number;
  knots: Knot[];
}

/** A rectangle of the result's cells, within which positions are interpolated between its four corners. */
interface Patch {
  firstRow: number;
  rows: number;
  topLeft: Knot;
  topRight: Knot;
  bottomLeft: Knot;
  bottomRight: Knot;
}

/**
 * A row of a patch. `down` is the way from the upper edge of its first cell to the lower edge. That way changes by
 * `twist` from each cell to the next.
 */
export interface Strip extends Run {
  downX: number;
  downY: number;
  twistX: number;
  twistY: number;
}

/** The positions in the source of the result's cells. */
export class Mesh {
  private readonly patches: Patch[] = [];

  constructor(
    private readonly width: number,
    height: number,
    transform: Transform,
  ) {
    const lineAt = (row: number): Line => {
      const knotAt = (column: number): Knot => {
        const [x, y] = transform(column, row);
        return { column, x, y };
      };
      const first = knotAt(0);
      const last = knotAt(width);
      return { row, knots: [first, ...knotsBetween(first, last, knotAt), last] };
    };
    if (width === 0 || height === 0) return;
    const first = lineAt(0);
    const last = lineAt(height);
    const lines = [first, ...linesBetween(first, last, lineAt), last];
    for (let at = 1; at < lines.length; at++) this.patches.push(...patchesBetween(lines[at - 1], lines[at]));
  }

  /** Returns the range of source cells that the result needs, or undefined if it lies outside the source. */
  binRange(sourceWidth: number, sourceHeight: number): BinRange | undefined {
    let left = Infinity;
    let top = Infinity;
    let right = -Infinity;
    let bottom = -Infinity;
    for (const { topLeft: a, topRight: b, bottomLeft: c, bottomRight: d } of this.patches) {
      const west = Math.min(a.x, b.x, c.x, d.x);
      const north = Math.min(a.y, b.y, c.y, d.y);
      const east = Math.max(a.x, b.x, c.x, d.x);
      const south = Math.max(a.y, b.y, c.y, d.y);
      if (east < 0 || south < 0 || west > sourceWidth || north > sourceHeight) continue;
      left = Math.min(left, west);
      top = Math.min(top, north);
      right = Math.max(right, east);
      bottom = Math.max(bottom, south);
    }
    const binRange = {
      left: Math.max(0, Math.floor(left) - SAMPLER_REACH),
      top: Math.max(0, Math.floor(top) - SAMPLER_REACH),
      right: Math.min(sourceWidth - 1, Math.floor(right) + SAMPLER_REACH),
      bottom: Math.min(sourceHeight - 1, Math.floor(bottom) + SAMPLER_REACH),
    };
    return binRange.left <= binRange.right && binRange.top <= binRange.bottom ? binRange : undefined;
  }

  /** Visits the cells that have a position, which is counted from `left` and `top`. The strip's object is reused. */
  eachStrip(left: number, top: number, visit: (strip: Strip) => void): void {
    const strip = {
      start: 0,
      end: 0,
      x: NaN,
      y: NaN,
      stepX: NaN,
      stepY: NaN,
      downX: NaN,
      downY: NaN,
      twistX: NaN,
      twistY: NaN,
    };
    for (const { firstRow, rows, topLeft, topRight, bottomLeft, bottomRight } of this.patches) {
      const columns = topRight.column - topLeft.column;
      const acrossX = (topRight.x - topLeft.x) / columns;
      const acrossY = (topRight.y - topLeft.y) / columns;
      strip.twistX = ((bottomRight.x - bottomLeft.x) / columns - acrossX) / rows;
      strip.twistY = ((bottomRight.y - bottomLeft.y) / columns - acrossY) / rows;
      strip.downX = (bottomLeft.x - topLeft.x) / rows + strip.twistX / 2;
      strip.downY = (bottomLeft.y - topLeft.y) / rows + strip.twistY / 2;
      for (let row = 0; row < rows; row++) {
        strip.start = (firstRow + row) * this.width + topLeft.column;
        strip.end = strip.start + columns;
        strip.x = topLeft.x - left + acrossX / 2 + (row + 0.5) * strip.downX;
        strip.y = topLeft.y - top + acrossY / 2 + (row + 0.5) * strip.downY;
        strip.stepX = acrossX + (row + 0.5) * strip.twistX;
        strip.stepY = acrossY + (row + 0.5) * strip.twistY;
        visit(strip);
      }
    }
  }
}

/** The probe is off centre, since a symmetric curve would cross the straight line in the middle. */
function probeBetween(from: number, to: number): number {
  return from + Math.ceil(0.4 * (to - from));
}

function knotBetween(from: Knot, to: Knot, column: number): Knot {
  const share = (column - from.column) / (to.column - from.column);
  return { column, x: from.x + (to.x - from.x) * share, y: from.y + (to.y - from.y) * share };
}

/** Lists the knots that are needed between two, by splitting the row until each part is straight. */
function knotsBetween(from: Knot, to: Knot, knotAt: (column: number) => Knot): Knot[] {
  if (to.column - from.column < 2) return [];
  const probe = knotAt(probeBetween(from.column, to.column));
  const guess = knotBetween(from, to, probe.column);
  if (Math.hypot(probe.x - guess.x, probe.y - guess.y) <= TOLERANCE) return [];
  return [...knotsBetween(from, probe, knotAt), probe, ...knotsBetween(probe, to, knotAt)];
}

/** Gives each line's corners in the columns where any of the lines has a knot. */
function sharedKnots(lines: Line[]): Knot[][] {
  const columns = [...new Set(lines.flatMap(({ knots }) => knots.map(({ column }) => column)))].sort(
    (a, b) => a - b,
  );
  return lines.map(({ knots }) => {
    let next = 0;
    return columns.map((column) =>
      knots[next].column === column ? knots[next++] : knotBetween(knots[next - 1], knots[next], column),
    );
  });
}

/** Lists the lines that are needed between two, so that the rows between any neighbours lie evenly. */
function linesBetween(from: Line, to: Line, lineAt: (row: number) => Line): Line[] {
  if (to.row - from.row < 2) return [];
  const probe = lineAt(probeBetween(from.row, to.row));
  const share = (probe.row - from.row) / (to.row - from.row);
  const [upper, middle, lower] = sharedKnots([from, probe, to]);
  const isEven = middle.every(
    ({ x, y }, at) =>
      Math.abs(upper[at].x + (lower[at].x - upper[at].x) * share - x) <= ROW_TOLERANCE &&
      Math.abs(upper[at].y + (lower[at].y - upper[at].y) * share - y) <= ROW_TOLERANCE,
  );
  return isEven ? [probe] : [...linesBetween(from, probe, lineAt), probe, ...linesBetween(probe, to, lineAt)];
}

/** Lists the patches between two lines. It leaves out those without a position, and those that are torn. */
function patchesBetween(from: Line, to: Line): Patch[] {
  const [upper, lower] = sharedKnots([from, to]);
  const rows = to.row - from.row;
  const patches: Patch[] = [];
  for (let at = 1; at < upper.length; at++) {
    const patch = {
      firstRow: from.row,
      rows,
      topLeft: upper[at - 1],
      topRight: upper[at],
      bottomLeft: lower[at - 1],
      bottomRight: lower[at],
    };
    if (isWhole(patch)) patches.push(patch);
  }
  return patches;
}

function isWhole({ rows, topLeft, topRight, bottomLeft, bottomRight }: Patch): boolean {
  const columns = topRight.column - topLeft.column;
  const across = Math.max(Math.abs(topRight.x - topLeft.x), Math.abs(bottomRight.x - bottomLeft.x)) / columns;
  const down = Math.max(Math.abs(bottomLeft.x - topLeft.x), Math.abs(bottomRight.x - topRight.x)) / rows;
  return (
    Math.max(across, down) < LARGEST_SPAN &&
    Number.isFinite(topLeft.y + topRight.y + bottomLeft.y + bottomRight.y)
  );
}
