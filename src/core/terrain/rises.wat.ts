// The inner loops of rises.ts, with WebAssembly's vectors.

const at = (row: string, step: number): string =>
  `(v128.load offset=${8 * (step + 1)} (i32.add (local.get ${row}) (local.get $x)))`;
const plus = (a: string, b: string): string => `(f64x2.add ${a} ${b})`;
const minus = (a: string, b: string): string => `(f64x2.sub ${a} ${b})`;
const times = (a: string, b: string): string => `(f64x2.mul ${a} ${b})`;
const weighted = (a: string, b: string, c: string): string => plus(plus(a, c), plus(b, b));
const across = (row: string): string => minus(at(row, 1), at(row, -1));
const down = (step: number): string => minus(at('$below', step), at('$above', step));

/**
 * Computes the rises of a row, two cells at a time. Each row of heights is padded with no-data at both ends.
 * `$gaps` receives the number of pairs that met no-data, and then the first column of each pair.
 */
export const run = `(param $above i32) (param $own i32) (param $below i32) (param $length i32)
  (param $perAcross i32) (param $perDown i32) (param $shear i32) (param $rights i32) (param $downs i32) (param $gaps i32)
  (local $x i32) (local $count i32) (local $right v128) (local $all v128)
  (loop $cells
    (local.set $right ${times(weighted(across('$above'), across('$own'), across('$below')), at('$perAcross', -1))})
    (local.set $all ${minus(times(weighted(down(-1), down(0), down(1)), at('$perDown', -1)), times('(local.get $right)', at('$shear', -1)))})
    (v128.store (i32.add (local.get $rights) (local.get $x)) (local.get $right))
    (v128.store (i32.add (local.get $downs) (local.get $x)) (local.get $all))
    (local.set $all ${plus('(local.get $all)', at('$own', 0))})
    (if (v128.any_true (f64x2.ne (local.get $all) (local.get $all))) (then
      (local.set $count (i32.add (local.get $count) (i32.const 8)))
      (f64.store (i32.add (local.get $gaps) (local.get $count)) (f64.convert_i32_u (i32.shr_u (local.get $x) (i32.const 3))))))
    (br_if $cells (i32.lt_u (local.tee $x (i32.add (local.get $x) (i32.const 16))) (local.get $length))))
  (f64.store (local.get $gaps) (f64.convert_i32_u (i32.shr_u (local.get $count) (i32.const 3))))`;

const splat = (value: string): string => `(f64x2.splat ${value})`;
const ONE = splat('(f64.const 1)');

/**
 * Overwrites each cell's rise to the right with its brightness. It takes two cells at a time,
 * which halves the cost of square roots and divisions.
 */
export const second = `(param $at i32) (param $downs i32) (param $end i32)
  (param $fromRight f64) (param $fromTop f64) (param $fromAbove f64) (local $right v128) (local $down v128)
  (loop $cells
    (local.set $right (v128.load (local.get $at)))
    (local.set $down (v128.load (local.get $downs)))
    (v128.store (local.get $at) (f64x2.add ${ONE} (f64x2.mul ${splat('(f64.const 254)')} (f64x2.pmax
      (f64x2.div
        (f64x2.add
          (f64x2.sub ${splat('(local.get $fromAbove)')} (f64x2.mul (local.get $right) ${splat('(local.get $fromRight)')}))
          (f64x2.mul (local.get $down) ${splat('(local.get $fromTop)')}))
        (f64x2.sqrt (f64x2.add ${ONE} (f64x2.add
          (f64x2.mul (local.get $right) (local.get $right)) (f64x2.mul (local.get $down) (local.get $down))))))
      (v128.const f64x2 0 0)))))
    (local.set $downs (i32.add (local.get $downs) (i32.const 16)))
    (br_if $cells (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 16))) (local.get $end))))`;
