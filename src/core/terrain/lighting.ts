const splat = (value: string): string => `(f64x2.splat ${value})`;
const ONE = splat('(f64.const 1)');

/**
 * WebAssembly that overwrites each cell's rise to the right with its brightness. It takes two cells at a time,
 * which halves the cost of square roots and divisions.
 */
export const LIGHTING = `(param $at i32) (param $downs i32) (param $end i32)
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
