// The inner loop of the kriging variance: c' K⁻¹ c for many c, as the squared length of L⁻¹ c, where K = L L'.
import { range } from '../../support/arrays.js';
import { KernelMemory } from '../../support/kernel-memory.js';

/** The number of cells that are computed together. With two rows at a time, their sums just fit the registers. */
export const BATCH = 8;

const forEachPair = (code: (pair: number) => string): string =>
  range(BATCH / 2)
    .map(code)
    .join('\n');
const addProduct = (total: string, a: string, b: string): string =>
  `(local.set ${total} (f64x2.add (local.get ${total}) (f64x2.mul (local.get ${a}) (local.get ${b}))))`;
const step = (name: string, bytes: number): string =>
  `(local.tee ${name} (i32.add (local.get ${name}) (i32.const ${bytes})))`;

/** `$weights` has the rows of the triangle two by two, interleaved. `$columns` has a batch for each point. */
const SOURCE = `(param $weights i32) (param $columns i32) (param $end i32) (param $into i32)
  (local $at i32) (local $diagonal i32) (local $upper v128) (local $lower v128) (local $value v128)
  ${forEachPair((pair) => `(local $upper${pair} v128) (local $lower${pair} v128)`)}
  (local.set $diagonal (local.get $columns))
  (loop $rows
    ${forEachPair((pair) => `(local.set $upper${pair} (local.tee $lower${pair} (v128.const f64x2 0 0)))`)}
    (local.set $at (local.get $columns))
    (drop ${step('$diagonal', 16 * BATCH)})
    (loop $points
      (local.set $upper (v128.load64_splat (local.get $weights)))
      (local.set $lower (v128.load64_splat offset=8 (local.get $weights)))
      ${forEachPair(
        (pair) => `(local.set $value (v128.load offset=${16 * pair} (local.get $at)))
          ${addProduct(`$upper${pair}`, '$upper', '$value')}
          ${addProduct(`$lower${pair}`, '$lower', '$value')}`,
      )}
      (drop ${step('$weights', 16)})
      (br_if $points (i32.lt_u ${step('$at', 8 * BATCH)} (local.get $diagonal))))
    ${forEachPair(
      (pair) => `(local.set $value (v128.load offset=${16 * pair} (local.get $into)))
        ${addProduct('$value', `$upper${pair}`, `$upper${pair}`)}
        ${addProduct('$value', `$lower${pair}`, `$lower${pair}`)}
        (v128.store offset=${16 * pair} (local.get $into) (local.get $value))`,
    )}
    (br_if $rows (i32.lt_u (local.get $diagonal) (local.get $end))))`;

const memory = new KernelMemory(SOURCE);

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
