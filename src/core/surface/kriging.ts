import { createRaster, type Raster } from '../raster/raster.js';
import { termAt } from './drift.js';
import type { KrigingModel } from './kriging-fit.js';
import type { Lattice } from './points.js';
import { QuadraticForm } from './quadratic-form.js';
import { BATCH } from './quadratic-form.wat.js';
import { CellPlaces } from './space.js';
import { semivarianceOf } from './variogram.js';

/** Returns a function that finds a cell's covariances with the points. Each call overwrites the last result. */
function covariancesOn(model: KrigingModel, lattice: Lattice): (cell: number) => Float64Array {
  if (lattice.spherical !== model.spherical)
    throw new RangeError('the model and the lattice must both be spherical, or neither');
  const { places, ceiling, variogram } = model;
  const cells = new CellPlaces(lattice);
  const semivariance = semivarianceOf(variogram);
  const into = new Float64Array(places.length / 3);
  return (cell) => {
    cells.squaresTo(places, cell % cells.width, Math.floor(cell / cells.width), into);
    for (let point = 0; point < into.length; point++)
      into[point] = ceiling - semivariance(Math.sqrt(into[point]));
    return into;
  };
}

function termsAt({ drift }: KrigingModel, { xs, ys }: Lattice, cell: number): number[] {
  return drift.terms.map((_, term) =>
    termAt(drift, term, xs[cell % xs.length], ys[Math.floor(cell / xs.length)]),
  );
}

function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let total = 0;
  for (let at = 0; at < a.length; at++) total += a[at] * b[at];
  return total;
}

/** Estimates the value at each cell's centre. */
export function krige(model: KrigingModel, lattice: Lattice): Raster {
  const { mean, weights, coefficients } = model;
  const covariancesAt = covariancesOn(model, lattice);
  const result = createRaster(lattice.xs.length, lattice.ys.length);
  for (let cell = 0; cell < result.values.length; cell++) {
    const covariances = covariancesAt(cell);
    let estimate = mean + dot(coefficients, termsAt(model, lattice, cell));
    for (let point = 0; point < weights.length; point++) estimate += weights[point] * covariances[point];
    result.values[cell] = estimate;
  }
  return result;
}

/** Computes the expected squared error of each estimate. A cell's cost is quadratic in the number of points. */
export function krigingVariance(model: KrigingModel, lattice: Lattice): Raster {
  const { factor, termCovariances, ceiling } = model;
  const termWeights = model.termWeights.map((weights) => Float64Array.from(weights));
  if (model.isFlat)
    throw new RangeError(
      'the points are too few or too alike to fit a semivariogram to; give one with its numbers',
    );
  const covariancesAt = covariancesOn(model, lattice);
  const result = createRaster(lattice.xs.length, lattice.ys.length);
  const form = new QuadraticForm(factor);
  for (let first = 0; first < result.values.length; first += BATCH) {
    const variances = result.values.subarray(first, first + BATCH);
    for (let cell = 0; cell < variances.length; cell++) {
      const covariances = covariancesAt(first + cell);
      for (let point = 0; point < factor.length; point++)
        form.columns[point * BATCH + cell] = covariances[point];
      // Not knowing the drift adds to the error.
      const missed = termsAt(model, lattice, first + cell).map(
        (value, term) => value - dot(termWeights[term], covariances),
      );
      variances[cell] =
        ceiling +
        dot(
          missed,
          termCovariances.map((row) => dot(row, missed)),
        );
    }
    const explained = form.evaluate();
    for (let cell = 0; cell < variances.length; cell++)
      variances[cell] = Math.max(0, variances[cell] - explained[cell]);
  }
  return result;
}
