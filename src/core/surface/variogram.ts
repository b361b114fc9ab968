// Semivariograms, which describe how values differ with the distance between their points.
import { range, sum } from '../../support/arrays.js';
import { distinctPoints, type Point } from './points.js';
import { distanceBetween, placesOf } from './space.js';

/** Each shape rises from 0 to about 1 at a distance of one range. The linear shape goes on rising. */
const SHAPES = {
  linear: (h: number): number => h,
  spherical: (h: number): number => (h < 1 ? h * (1.5 - 0.5 * h * h) : 1),
  exponential: (h: number): number => 1 - Math.exp(-3 * h),
  gaussian: (h: number): number => 1 - Math.exp(-3 * h * h),
  circular: (h: number): number => (h < 1 ? (2 / Math.PI) * (h * Math.sqrt(1 - h * h) + Math.asin(h)) : 1),
  wave: (h: number): number => 1 - Math.sin(Math.PI * h) / (Math.PI * h),
};

export type VariogramModel = keyof typeof SHAPES;

export const VARIOGRAM_MODELS = Object.keys(SHAPES) as VariogramModel[];

export interface Variogram {
  model: VariogramModel;
  range: number;
  /** The sill, including the nugget. The linear model's sill is its value at the range. */
  sill: number;
  nugget: number;
}

/** The pairs of points in one band of distance. */
export interface Lag {
  distance: number;
  semivariance: number;
  pairs: number;
}

const BANDS = 15;
/** Ranges are tried at equal ratios, and then again between the neighbours of the best. */
const SEARCH = { steps: 24, rounds: 5 };

export function checkVariogram({ model, range, sill, nugget }: Variogram): void {
  if (!VARIOGRAM_MODELS.includes(model))
    throw new RangeError(`the models are ${VARIOGRAM_MODELS.join(', ')}`);
  if (!(range > 0 && sill > 0 && nugget >= 0 && nugget <= sill && range + sill < Infinity))
    throw new RangeError('expected a range and a sill over 0, and a nugget from 0 to the sill');
}

export function semivarianceOf({ model, range, sill, nugget }: Variogram): (distance: number) => number {
  const shape = SHAPES[model];
  return (distance) => (distance === 0 ? 0 : nugget + (sill - nugget) * shape(distance / range));
}

export function widestDistance(places: Float64Array): number {
  let widest = 0;
  for (let a = 0; a < places.length / 3; a++)
    for (let b = 0; b < a; b++) widest = Math.max(widest, distanceBetween(places, a, b));
  return widest;
}

/**
 * Groups pairs of points into bands up to half the widest distance, since longer pairs all come from the rim. If
 * that gives too few bands, or no variation, all pairs are used.
 */
export function lagsOf(places: Float64Array, values: ArrayLike<number>): Lag[] {
  function upTo(limit: number): Lag[] {
    const lags = range(BANDS).map(() => ({ distance: 0, semivariance: 0, pairs: 0 }));
    for (let a = 0; a < values.length; a++) {
      for (let b = 0; b < a; b++) {
        const distance = distanceBetween(places, a, b);
        if (distance > limit || distance === 0) continue;
        const lag = lags[Math.min(BANDS - 1, Math.floor((BANDS * distance) / limit))];
        lag.pairs++;
        lag.distance += (distance - lag.distance) / lag.pairs;
        lag.semivariance += ((values[a] - values[b]) ** 2 / 2 - lag.semivariance) / lag.pairs;
      }
    }
    return lags.filter(({ pairs }) => pairs > 0);
  }
  const widest = widestDistance(places);
  const near = upTo(widest / 2);
  return near.length >= 3 && near.some(({ semivariance }) => semivariance > 0) ? near : upTo(widest);
}

/** Computes half the mean squared difference of the pairs of points, in bands of distance. */
export function semivariogram(points: readonly Point[], { spherical = false } = {}): Lag[] {
  const distinct = distinctPoints(points);
  const values = distinct.map(({ value }) => value);
  return lagsOf(placesOf(distinct, spherical), values);
}

/** Fits the nugget and the rise at a fixed range. The model is linear in both, and neither may be negative. */
function fitAtRange(
  lags: readonly Lag[],
  model: VariogramModel,
  range: number,
): Variogram & { error: number } {
  const rows = lags.map(({ distance, semivariance, pairs }) => ({
    x: SHAPES[model](distance / range),
    y: semivariance,
    weight: pairs / distance ** 2,
  }));
  const mean = (term: (x: number, y: number) => number): number =>
    sum(rows.map(({ x, y, weight }) => weight * term(x, y))) / sum(rows.map(({ weight }) => weight));
  const meanX = mean((x) => x);
  const meanY = mean((_, y) => y);
  const slope = mean((x, y) => (x - meanX) * (y - meanY)) / mean((x) => (x - meanX) ** 2);
  const [best] = [
    { nugget: 0, rise: mean((x, y) => x * y) / mean((x) => x * x) },
    { nugget: meanY - slope * meanX, rise: slope },
    { nugget: meanY, rise: 0 },
  ]
    .filter(({ nugget, rise }) => nugget >= 0 && rise >= 0)
    .map((fit) => ({ ...fit, error: mean((x, y) => (fit.nugget + fit.rise * x - y) ** 2) }))
    .sort((a, b) => a.error - b.error);
  return { model, range, sill: best.nugget + best.rise, nugget: best.nugget, error: best.error };
}

/**
 * Fits a model by weighted least squares. A lag's weight is its number of pairs over its squared distance, since
 * short lags matter most in kriging.
 */
export function fitVariogram(lags: readonly Lag[], model: VariogramModel): Variogram {
  checkVariogram({ model, range: 1, sill: 1, nugget: 0 });
  if (lags.length === 0) throw new RangeError('a semivariogram needs points in at least 2 places');
  if (!lags.every(({ distance, semivariance, pairs }) => distance > 0 && semivariance >= 0 && pairs > 0))
    throw new RangeError('a lag needs a distance and pairs over 0, and a semivariance of at least 0');
  const distances = lags.map(({ distance }) => distance);
  let low = Math.min(...distances);
  let high = 4 * Math.max(...distances);
  let best = fitAtRange(lags, model, Math.max(...distances));
  for (let round = 0; round < SEARCH.rounds && model !== 'linear'; round++) {
    const ratio = (high / low) ** (1 / SEARCH.steps);
    for (let step = 0; step <= SEARCH.steps; step++) {
      const fit = fitAtRange(lags, model, low * ratio ** step);
      if (fit.error < best.error) best = fit;
    }
    [low, high] = [Math.max(low, best.range / ratio), Math.min(high, best.range * ratio)];
  }
  return { model, range: best.range, sill: best.sill, nugget: best.nugget };
}
