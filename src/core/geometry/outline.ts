import { range, sum } from '../../support/arrays.js';
import type { Bounds } from '../pyramid/grid.js';
import { boundsOf, type Position } from './shape.js';

const EDGES_PER_STRETCH = 64;

/** A run of consecutive edges, and the latitudes that they span. */
export interface Stretch {
  line: Position[];
  south: number;
  north: number;
}

/** The measurements of a polygon or a line that are the same on every level. */
export interface Outline {
  box: Bounds;
  /** The total vertical distance that the edges rise and fall. */
  climb: number;
  lines: Position[][];
  /** The pieces of a long outline. They let a few rows be drawn without visiting every edge. */
  stretches?: Stretch[];
}

const outlines = new WeakMap<object, Outline>();

/** Measures the rings of a polygon, or a single line. A long outline is cached under `key`. */
export function outlineOf(key: object, lines: Position[][]): Outline {
  const [first] = lines;
  if (lines.length === 1 && first.length <= EDGES_PER_STRETCH)
    return { box: boundsOf(first), climb: climbOf(first), lines };
  const known = outlines.get(key);
  if (known) return known;
  const outline = {
    box: boundsOf(first),
    climb: sum(lines.map(climbOf)),
    lines,
    stretches: lines.flatMap(stretchesOf),
  };
  outlines.set(key, outline);
  return outline;
}

function climbOf(line: Position[]): number {
  let climb = 0;
  for (let end = 1; end < line.length; end++) climb += Math.abs(line[end][1] - line[end - 1][1]);
  return climb;
}

function stretchesOf(whole: Position[]): Stretch[] {
  const count = Math.max(1, Math.ceil((whole.length - 1) / EDGES_PER_STRETCH));
  return range(count).map((index) => {
    const line = whole.slice(index * EDGES_PER_STRETCH, (index + 1) * EDGES_PER_STRETCH + 1);
    const [, south, , north] = boundsOf(line);
    return { line, south, north };
  });
}
