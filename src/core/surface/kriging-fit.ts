// Solves a kriging system once, as generalised least squares, so that a cell then costs one weighted sum.
import { CholeskyDecomposition, Matrix, solve } from 'ml-matrix';
import { sum } from '../../support/arrays.js';
import { CONSTANT_DRIFT, type Drift, linearDrift, NO_DRIFT, quadraticDrift, termsAtPoints } from './drift.js';
import { checkKriging, type KrigingOptions } from './kriging-options.js';
import { distinctPoints, type Point } from './points.js';
import { distanceBetween, placesOf } from './space.js';
import {
  fitVariogram,
  lagsOf,
  semivarianceOf,
  type Variogram,
  type VariogramModel,
  widestDistance,
} from './variogram.js';

/**
 * Shares of the sill that are tried in turn as additions to the diagonal, since smooth models make close points
 * look the same.
 */
const JITTERS = [0, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2, 1];
/** A factor with a smaller pivot, as a share of the sill, would magnify rounding into the result. */
const LEAST_PIVOT = 1e-11;
/**
 * The least nugget that is fitted, as a share of the sill. Without one, these models swing far beyond rounded
 * readings.
 */
const LEAST_NUGGET: Partial<Record<VariogramModel, number>> = { gaussian: 1e-3, wave: 1e-3 };
const REFITS = { most: 10, settled: 1e-3 };

/** A fitted model as plain data, with everything that `krige` and `krigingVariance` need. */
export interface KrigingModel {
  variogram: Variogram;
  /** Whether the values lie on their trend, so that the semivariogram is a stand-in and the variance unknown. */
  isFlat: boolean;
  spherical: boolean;
  places: Float64Array;
  /** The constant from which a semivariance is subtracted to give a covariance. */
  ceiling: number;
  mean: number;
  drift: Drift;
  coefficients: number[];
  /** The weight of a cell's covariance with each point. */
  weights: Float64Array;
  /** The rows of the Cholesky factor of the points' covariances, each up to the diagonal. */
  factor: number[][];
  /** The inverse covariances times each term of the drift, and the covariances of the coefficients. */
  termWeights: number[][];
  termCovariances: number[][];
}

type Solution = Pick<
  KrigingModel,
  'ceiling' | 'coefficients' | 'weights' | 'factor' | 'termWeights' | 'termCovariances'
>;

function factorise(places: Float64Array, variogram: Variogram, ceiling: number): CholeskyDecomposition {
  const size = places.length / 3;
  const semivariance = semivarianceOf(variogram);
  const covariances = new Matrix(size, size);
  for (let a = 0; a < size; a++) {
    for (let b = 0; b < a; b++) {
      const covariance = ceiling - semivariance(distanceBetween(places, a, b));
      covariances.set(a, b, covariance).set(b, a, covariance);
    }
  }
  for (const jitter of JITTERS) {
    for (let a = 0; a < size; a++) covariances.set(a, a, ceiling * (1 + jitter));
    const cholesky = new CholeskyDecomposition(covariances);
    const pivots = cholesky.lowerTriangularMatrix.diagonal();
    if (cholesky.isPositiveDefinite() && pivots.every((pivot) => pivot ** 2 > LEAST_PIVOT * ceiling))
      return cholesky;
  }
  throw new RangeError(`the ${variogram.model} model does not hold at these distances; take another`);
}

/** `terms` has a row for each point, and a column for each term of the drift. */
function solveSystem(places: Float64Array, values: Matrix, terms: Matrix, variogram: Variogram): Solution {
  // The linear model has no sill. With a constant in the drift, any ceiling that is high enough gives the same result.
  const ceiling =
    variogram.model === 'linear'
      ? variogram.sill + 2 * semivarianceOf(variogram)(widestDistance(places))
      : variogram.sill;
  const cholesky = factorise(places, variogram, ceiling);
  const factor = cholesky.lowerTriangularMatrix.to2DArray().map((row, at) => row.slice(0, at + 1));
  const solution = (residuals: Matrix): Pick<Solution, 'ceiling' | 'factor' | 'weights'> => ({
    ceiling,
    factor,
    weights: Float64Array.from(cholesky.solve(residuals).to1DArray()),
  });
  if (terms.columns === 0)
    return { ...solution(values), coefficients: [], termWeights: [], termCovariances: [] };
  const termWeights = cholesky.solve(terms).transpose();
  const termCovariances = solve(termWeights.mmul(terms), Matrix.eye(terms.columns));
  const coefficients = termCovariances.mmul(termWeights.mmul(values));
  return {
    ...solution(Matrix.sub(values, terms.mmul(coefficients))),
    coefficients: coefficients.to1DArray(),
    termWeights: termWeights.to2DArray(),
    termCovariances: termCovariances.to2DArray(),
  };
}

function steadied(fitted: Variogram): Variogram {
  return { ...fitted, nugget: Math.max(fitted.nugget, (LEAST_NUGGET[fitted.model] ?? 0) * fitted.sill) };
}

/** Fits a kriging model. `binSize` is the step that the points' positions were rounded to, in the unit of y. */
export function fitKriging(
  points: readonly Point[],
  options: KrigingOptions = {},
  binSize = 0,
): KrigingModel {
  checkKriging(options);
  const { method = 'ordinary', variogram: wanted = 'spherical', spherical = false } = options;
  const distinct = distinctPoints(points);
  const places = placesOf(distinct, spherical);
  const mean = options.mean ?? sum(distinct.map(({ value }) => value)) / distinct.length;
  const values = Matrix.columnVector(distinct.map(({ value }) => value - mean));
  const drift =
    method === 'simple'
      ? NO_DRIFT
      : method === 'ordinary'
        ? CONSTANT_DRIFT
        : (options.trend === 'quadratic' ? quadraticDrift : linearDrift)(distinct, spherical, binSize);
  const terms = termsAtPoints(drift, distinct);
  const common = { spherical, places, mean, drift };
  if (typeof wanted !== 'string')
    return { ...common, variogram: wanted, isFlat: false, ...solveSystem(places, values, terms, wanted) };

  const fitAround = (trend: Matrix): KrigingModel => {
    const residuals = Matrix.sub(values, trend).to1DArray();
    const noise = 1e-12 * (Math.abs(mean) + values.norm());
    const isFlat = Math.max(...residuals) - Math.min(...residuals) <= noise;
    const variogram = isFlat
      ? { model: wanted, range: widestDistance(places) || 1, sill: 1, nugget: 0 }
      : steadied(fitVariogram(lagsOf(places, residuals), wanted));
    return { ...common, variogram, isFlat, ...solveSystem(places, values, terms, variogram) };
  };
  let trend = terms.columns > 1 ? terms.mmul(solve(terms, values, true)) : Matrix.zeros(distinct.length, 1);
  let model = fitAround(trend);
  for (let refit = 0; method === 'geostatistical' && refit < REFITS.most; refit++) {
    const better = terms.mmul(Matrix.columnVector(model.coefficients));
    if (Matrix.sub(better, trend).norm() <= REFITS.settled * values.norm()) break;
    model = fitAround((trend = better));
  }
  return model;
}
