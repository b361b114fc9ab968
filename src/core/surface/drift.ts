import { Matrix, SingularValueDecomposition, solve } from 'ml-matrix';
import { sum } from '../../support/arrays.js';
import type { Point } from './points.js';
import { RADIANS } from './space.js';

/**
 * A direction gets no slope if the points' standard deviation along it is under these shares of their widest
 * deviation, or of a bin. Noise over so short a base would tilt the plane without bound.
 */
const THINNEST = { ofWidest: 0.01, ofBin: 0.4 };

/** A bend is left out if less than this share of it is new, as for points on two lines or on a circle. */
const LEAST_NOVELTY = 0.01;

/** A plane is `constant + east * alongX + north * alongY`, with offsets from the origin. */
type Plane = [constant: number, alongX: number, alongY: number];

/** The terms of a trend. Each is a plane, or the product of two. */
export interface Drift {
  origin: { x: number; y: number };
  spherical: boolean;
  terms: Plane[][];
}

export const NO_DRIFT: Drift = { origin: { x: 0, y: 0 }, spherical: false, terms: [] };
export const CONSTANT_DRIFT: Drift = { ...NO_DRIFT, terms: [[[1, 0, 0]]] };

/**
 * Returns the offset east of the origin. On the globe it is a sine, so that it has no seam at any meridian, and is
 * scaled to degrees of arc near the origin.
 */
function eastOf({ origin, spherical }: Omit<Drift, 'terms'>, x: number): number {
  return spherical
    ? (Math.sin((x - origin.x) * RADIANS) * Math.cos(origin.y * RADIANS)) / RADIANS
    : x - origin.x;
}

function middleOf(points: readonly Point[], spherical: boolean): Drift['origin'] {
  const mean = (of: (point: Point) => number): number => sum(points.map(of)) / points.length;
  const [sine, cosine] = [Math.sin, Math.cos].map((part) => mean(({ x }) => part(x * RADIANS)));
  return { x: spherical ? Math.atan2(sine, cosine) / RADIANS : mean(({ x }) => x), y: mean(({ y }) => y) };
}

/**
 * Makes the terms of a plane, or as many as the points determine: points on one line give only the slope along it.
 * `binSize` is the step that the points' positions were rounded to, in the unit of y.
 */
export function linearDrift(points: readonly Point[], spherical: boolean, binSize: number): Drift {
  const frame = { origin: middleOf(points, spherical), spherical };
  const offsets = new Matrix(points.map(({ x, y }) => [eastOf(frame, x), y - frame.origin.y]));
  const { diagonal, rightSingularVectors: axes } = new SingularValueDecomposition(
    offsets.transpose().mmul(offsets),
  );
  const least = Math.max(
    THINNEST.ofWidest ** 2 * diagonal[0],
    (THINNEST.ofBin * binSize) ** 2 * points.length,
  );
  const slopes = diagonal.flatMap((spread, axis): Drift['terms'] =>
    spread > least
      ? [[[0, axes.get(0, axis) / Math.sqrt(spread), axes.get(1, axis) / Math.sqrt(spread)]]]
      : [],
  );
  return { ...frame, terms: [...CONSTANT_DRIFT.terms, ...slopes] };
}

/** Adds the products of a plane's slopes to it, as far as the points tell them from the terms before. */
export function quadraticDrift(points: readonly Point[], spherical: boolean, binSize: number): Drift {
  const drift = linearDrift(points, spherical, binSize);
  const slopes = drift.terms.slice(1);
  for (const bend of slopes.flatMap((slope, at) => slopes.slice(at).map((other) => [...slope, ...other]))) {
    const known = termsAtPoints(drift, points);
    const values = termsAtPoints({ ...drift, terms: [bend] }, points);
    const novel = Matrix.sub(values, known.mmul(solve(known, values, true)));
    // A slope has a norm of 1 over the points, so a bend's is about that over the root of their number.
    if (novel.norm() > LEAST_NOVELTY * Math.max(values.norm(), 1 / Math.sqrt(points.length)))
      drift.terms.push(bend);
  }
  return drift;
}

/** Gives a row for each point, and a column for each term. */
export function termsAtPoints(drift: Drift, points: readonly Point[]): Matrix {
  return new Matrix(points.map(({ x, y }) => drift.terms.map((_, term) => termAt(drift, term, x, y))));
}

export function termAt(drift: Drift, term: number, x: number, y: number): number {
  const east = eastOf(drift, x);
  let product = 1;
  for (const plane of drift.terms[term])
    product *= plane[0] + east * plane[1] + (y - drift.origin.y) * plane[2];
  return product;
}
