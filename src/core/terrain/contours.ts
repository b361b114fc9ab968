import { contours as marchingSquares } from 'd3-contour';
import { range } from '../../support/arrays.js';
import { type Figure, lineFigure } from '../geometry/figure.js';
import type { Position } from '../geometry/shape.js';
import type { Bounds } from '../pyramid/grid.js';
import { createRaster, type Raster } from '../raster/raster.js';
import { neighbourOf, WAYS } from './neighbours.js';
import { PositionMaker } from './positions.js';

const MOST_HEIGHTS = 1000;
/**
 * Lines are traced this share of the interval too low, so that they pass beside a cell of exactly their height, and
 * not through it.
 */
const NUDGE = 1e-7;

export interface ContourOptions {
  interval: number;
  /** The height of any one contour line. The default is 0. */
  base?: number;
}

/**
 * Returns `stepOf`, which numbers the highest line that a value reaches, and `heightOf`, which gives a line's
 * height.
 */
function stepsOf({
  interval,
  base = 0,
}: ContourOptions): Record<'stepOf' | 'heightOf', (of: number) => number> {
  if (!Number.isFinite(base)) throw new RangeError(`the base is ${base}; expected a finite number`);
  if (!(interval > 0 && interval < Infinity))
    throw new RangeError(`the interval is ${interval}; expected over 0`);
  return {
    stepOf: (value) => Math.floor((value - base) / interval + NUDGE),
    // Rounding to 15 digits removes the noise from products such as 3 * 0.1.
    heightOf: (step) => Number((base + step * interval).toPrecision(15)),
  };
}

/**
 * Keeps the parts of a ring that run between four cells with values, since d3-contour closes its rings along the
 * raster's edges and round no-data.
 */
function linesIn(ring: Position[], { width, height, values }: Raster): Position[][] {
  const lines: Position[][] = [[]];
  for (let at = 1; at < ring.length; at++) {
    const [column, row] = [0, 1].map((axis) => Math.floor((ring[at - 1][axis] + ring[at][axis] - 1) / 2));
    const cell = row * width + column;
    const isInner = column >= 0 && row >= 0 && column < width - 1 && row < height - 1;
    const line = lines[lines.length - 1];
    if (
      isInner &&
      !Number.isNaN(values[cell] + values[cell + 1] + values[cell + width] + values[cell + width + 1])
    )
      line.push(...ring.slice(line.length === 0 ? at - 1 : at, at + 1));
    else lines.push([]);
  }
  const last = lines[lines.length - 1];
  if (lines.length > 1 && last.length > 0) lines[0] = [...last.splice(0), ...lines[0].slice(1)];
  return lines.filter(({ length }) => length > 0);
}

/** Moves a position from halfway between two cells to where the values between them pass a height. */
function crossing([x, y]: Position, { width, values }: Raster, height: number): Position {
  const after = Math.floor(y) * width + Math.floor(x);
  const before = after - (Number.isInteger(x) ? 1 : width);
  const shift = (height - values[before]) / (values[after] - values[before]) - 0.5;
  return Number.isInteger(x) ? [x + shift, y] : [x, y + shift];
}

/** Traces lines of equal height between the cell centres of a raster that covers `bounds`. Lines end at no-data. */
export function contours(raster: Raster, bounds: Bounds, options: ContourOptions): Figure[] {
  const positions = new PositionMaker(raster, bounds);
  const { stepOf, heightOf } = stepsOf(options);
  let min = Infinity;
  let max = -Infinity;
  for (const value of raster.values) {
    if (value < min) min = value;
    if (value > max) max = value;
  }
  const count = min > max ? 0 : stepOf(max) - stepOf(min);
  if (count > MOST_HEIGHTS)
    throw new RangeError(
      `values from ${min} to ${max} have over ${MOST_HEIGHTS} contours; take a wider interval`,
    );
  // The library's own smoothing would hide which positions lie beside no-data.
  const tracer = marchingSquares().smooth(false).size([raster.width, raster.height]);
  return range(count).flatMap((step) => {
    const height = heightOf(stepOf(min) + 1 + step);
    const nudged = height - NUDGE * options.interval;
    const { coordinates } = tracer.contour(raster.values as never, nudged);
    return (coordinates.flat() as Position[][])
      .flatMap((ring) => linesIn(ring, raster))
      .map((line) =>
        lineFigure(
          line.map((place) => positions.at(...crossing(place, raster, nudged))),
          height,
        ),
      );
  });
}

/** Marks the cells just above a contour line with that line's height. */
export function contourCells(raster: Raster, options: ContourOptions): Raster {
  const { stepOf, heightOf } = stepsOf(options);
  const { width, height } = raster;
  const steps = raster.values.map(stepOf);
  const result = createRaster(width, height);
  steps.forEach((step, cell) => {
    for (let way = 0; way < WAYS; way += 2) {
      const next = neighbourOf(raster, cell % width, Math.floor(cell / width), way);
      if (next >= 0 && steps[next] < step) result.values[cell] = heightOf(step);
    }
  });
  return result;
}
