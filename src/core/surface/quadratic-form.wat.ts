// The inner loop of quadratic-form.ts, with WebAssembly's vectors.
import { range } from '../../support/arrays.js';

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
export const run = `(param $weights i32) (param $columns i32) (param $end i32) (param $into i32)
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
