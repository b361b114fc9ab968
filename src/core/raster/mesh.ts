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
/** A slope of more source cells than this to a cell was measured across a discontinuity. */
const STEEPEST_SLOPE = 64;
/** The step, in cells of the result, over which the transform's slope is measured. */
const NUDGE = 1e-3;
/** Places near a cell's corners, at which the far side of a discontinuity is looked for. */
const NEAR_CORNERS = [0.01, 0.99].flatMap((down) => [0.01, 0.99].map((across) => [across, down]));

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
  /** For cells that straddle a discontinuity, these continue the side that their centres do not lie on. */
  private readonly farSides: Patch[] = [];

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
    for (let at = 1; at < lines.length; at++) {
      for (const patch of patchesBetween(lines[at - 1], lines[at])) {
        if (isSmooth(patch, transform)) this.patches.push(patch);
        else this.addCellByCell(patch, transform);
      }
    }
  }

  /** Returns the range of source cells that the result needs, or undefined if it lies outside the source. */
  binRange(sourceWidth: number, sourceHeight: number): BinRange | undefined {
    let left = Infinity;
    let top = Infinity;
    let right = -Infinity;
    let bottom = -Infinity;
    for (const patch of [...this.patches, ...this.farSides]) {
      const { topLeft: a, topRight: b, bottomLeft: c, bottomRight: d } = patch;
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

  /**
   * Visits the cells that have a position, which is counted from `left` and `top`. With `bothSides`, a cell that
   * straddles a discontinuity is visited for each side, and last for that of its centre. The strip's object is reused.
   */
  eachStrip(left: number, top: number, bothSides: boolean, visit: (strip: Strip) => void): void {
    const patches = bothSides ? [...this.farSides, ...this.patches] : this.patches;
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
    for (const { firstRow, rows, topLeft, topRight, bottomLeft, bottomRight } of patches) {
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

  /** Places the cells of a patch that lies on a discontinuity of the projection, or on its edge. */
  private addCellByCell(patch: Patch, transform: Transform): void {
    const { firstRow, rows, topLeft, topRight, bottomLeft, bottomRight } = patch;
    if (![topLeft, topRight, bottomLeft, bottomRight].some(({ x }) => Number.isFinite(x))) return;
    for (let row = firstRow; row < firstRow + rows; row++) {
      for (let { column } = topLeft; column < topRight.column; column++) {
        const [near, ...others] = [[0.5, 0.5], ...NEAR_CORNERS].map(([across, down]) =>
          tangentCell(transform, column, row, across, down),
        );
        if (near) this.patches.push(near);
        const far = others.find((other) => other && (!near || distanceOf(other.topLeft, near.topLeft) > 1));
        if (far) this.farSides.push(far);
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

/** Lists the patches between two lines. */
function patchesBetween(from: Line, to: Line): Patch[] {
  const [upper, lower] = sharedKnots([from, to]);
  const rows = to.row - from.row;
  return upper.slice(1).map((topRight, at) => ({
    firstRow: from.row,
    rows,
    topLeft: upper[at],
    topRight,
    bottomLeft: lower[at],
    bottomRight: lower[at + 1],
  }));
}

function distanceOf(a: Pick<Knot, 'x' | 'y'>, b: Pick<Knot, 'x' | 'y'>): number {
  return Math.hypot(a.x - b.x, a.y - b.y);
}

/** Measures the longest side of a patch's cells in the source. It is NaN if a corner has no position. */
function spanOf({ rows, topLeft, topRight, bottomLeft, bottomRight }: Patch): number {
  const across = Math.max(distanceOf(topLeft, topRight), distanceOf(bottomLeft, bottomRight));
  const down = Math.max(distanceOf(topLeft, bottomLeft), distanceOf(topRight, bottomRight));
  return Math.max(across / (topRight.column - topLeft.column), down / rows);
}

/** A patch that straddles a discontinuity has long cells, and its middle lies near one end and not between the ends. */
function isSmooth(patch: Patch, transform: Transform): boolean {
  const span = spanOf(patch);
  if (span <= 1) return true;
  if (!Number.isFinite(span)) return false;
  const { firstRow, rows, topLeft: a, topRight: b, bottomLeft: c, bottomRight: d } = patch;
  const [x, y] = transform((a.column + b.column) / 2, firstRow + rows / 2);
  return distanceOf({ x, y }, { x: (a.x + b.x + c.x + d.x) / 4, y: (a.y + b.y + c.y + d.y) / 4 }) < span / 8;
}

/** Makes the patch of one cell from the transform's slope at a place in it. Gives undefined if it has none there. */
function tangentCell(
  transform: Transform,
  column: number,
  row: number,
  across: number,
  down: number,
): Patch | undefined {
  const [x, y] = transform(column + across, row + down);
  const [eastX, eastY] = transform(column + across + NUDGE, row + down);
  const [southX, southY] = transform(column + across, row + down + NUDGE);
  const corner = (east: number, south: number): Knot => ({
    column: column + east,
    x: x + ((eastX - x) * (east - across) + (southX - x) * (south - down)) / NUDGE,
    y: y + ((eastY - y) * (east - across) + (southY - y) * (south - down)) / NUDGE,
  });
  const patch = {
    firstRow: row,
    rows: 1,
    topLeft: corner(0, 0),
    topRight: corner(1, 0),
    bottomLeft: corner(0, 1),
    bottomRight: corner(1, 1),
  };
  return spanOf(patch) < STEEPEST_SLOPE ? patch : undefined;
}
