// The inner loop of the kriging variance: c' K⁻¹ c for many c, as the squared length of L⁻¹ c, where K = L L'.
import { KernelMemory } from '../../support/kernel-memory.js';
import { BATCH } from './quadratic-form.wat.js';

const memory = new KernelMemory('core/surface/quadratic-form');

/** Inverts a lower triangular matrix, whose rows end at the diagonal. */
function invertTriangle(rows: readonly number[][]): Float64Array[] {
  const inverse: Float64Array[] = [];
  rows.forEach((row, size) => {
    const own = new Float64Array(size + 1);
    own[size] = 1 / row[size];
    for (let earlier = 0; earlier < size; earlier++) {
      const weight = -row[earlier] / row[size];
      const other = inverse[earlier];
      for (let at = 0; at <= earlier; at++) own[at] += weight * other[at];
    }
    inverse.push(own);
  });
  return inverse;
}

/** Evaluates the form for a batch of cells. Instances share their memory, so only the newest may be used. */
export class QuadraticForm {
  /** Each point's covariances with a batch of cells. */
  readonly columns: Float64Array;
  private readonly weights: Float64Array;
  private readonly results: Float64Array;

  /** `factor` has the rows of L. */
  constructor(factor: readonly number[][]) {
    const pairs = Math.ceil(factor.length / 2);
    [this.columns, this.weights, this.results] = memory.arrays([
      2 * pairs * BATCH,
      2 * pairs * (pairs + 1),
      BATCH,
    ]);
    invertTriangle(factor).forEach((row, index) => {
      const pair = index >> 1;
      const start = 2 * pair * (pair + 1) + (index & 1);
      row.forEach((weight, point) => (this.weights[start + 2 * point] = weight));
    });
  }

  evaluate(): Float64Array {
    const { weights, columns, results } = this;
    results.fill(0);
    memory.run(
      weights.byteOffset,
      columns.byteOffset,
      columns.byteOffset + columns.byteLength,
      results.byteOffset,
    );
    return results;
  }
}
