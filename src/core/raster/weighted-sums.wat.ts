// The inner loop of convolution, with WebAssembly's vectors. In JavaScript, a convolution takes twice as long.

/** The number of sums that are made at a time, two to a vector. */
export const LANES = 8;

const forEachVector = (code: (name: string, offset: number) => string): string =>
  ['$a', '$b', '$c', '$d'].map((name, at) => code(name, 16 * at)).join('\n');

/** Addresses are in bytes. A tap has 16 of them: its weight, and the address of its value for the first sum. */
export const run = `(param $into i32) (param $length i32) (param $firstTap i32) (param $endOfTaps i32)
    (local $x i32) (local $tap i32) (local $from i32) (local $weight v128)
    ${forEachVector((vector) => `(local ${vector} v128)`)}
    (loop $lanes
      ${forEachVector((vector) => `(local.set ${vector} (v128.const f64x2 0 0))`)}
      (local.set $tap (local.get $firstTap))
      (loop $taps
        (local.set $weight (v128.load64_splat (local.get $tap)))
        (local.set $from (i32.add (local.get $x) (i32.load offset=8 (local.get $tap))))
        ${forEachVector(
          (vector, offset) => `(local.set ${vector}
            (f64x2.add (local.get ${vector}) (f64x2.mul (local.get $weight) (v128.load offset=${offset} (local.get $from)))))`,
        )}
        (br_if $taps (i32.lt_u (local.tee $tap (i32.add (local.get $tap) (i32.const 16))) (local.get $endOfTaps))))
      ${forEachVector((vector, offset) => `(v128.store offset=${offset} (i32.add (local.get $into) (local.get $x)) (local.get ${vector}))`)}
      (br_if $lanes (i32.lt_u (local.tee $x (i32.add (local.get $x) (i32.const ${8 * LANES}))) (local.get $length))))`;
