// How steeply the ground rises at each cell, from Horn's weighted differences of its eight neighbours.
import { range } from '../../support/arrays.js';
import { KernelMemory } from '../../support/kernel-memory.js';
import type { Raster } from '../raster/raster.js';
import { cellShapeAt, type Ground } from './ground.js';
import { LIGHTING } from './lighting.js';

/** The rise of each cell in a row, to the right and to the bottom, over one unit of ground. */
export interface Rises {
  rights: Float64Array;
  downs: Float64Array;
}

function heightAt({ width, height, values }: Raster, column: number, row: number): number {
  return column < 0 || column >= width || row < 0 || row >= height ? NaN : values[row * width + column];
}

/**
 * Estimates the rise per cell in one direction where neighbours are missing, so that a plane keeps its slope up to
 * its edge.
 */
function riseAtEdge(raster: Raster, column: number, row: number, right: number, down: number): number {
  let total = 0;
  let weights = 0;
  for (let side = -1; side <= 1; side++) {
    const x = column + side * down;
    const y = row + side * right;
    const before = heightAt(raster, x - right, y - down);
    const middle = heightAt(raster, x, y);
    const after = heightAt(raster, x + right, y + down);
    let rise = (after - before) / 2;
    if (Number.isNaN(rise)) rise = after - middle;
    if (Number.isNaN(rise)) rise = middle - before;
    if (Number.isNaN(rise)) continue;
    total += (2 - Math.abs(side)) * rise;
    weights += 2 - Math.abs(side);
  }
  return weights === 0 ? 0 : total / weights;
}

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
const kernel = new KernelMemory(
  `(param $above i32) (param $own i32) (param $below i32) (param $length i32)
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
  (f64.store (local.get $gaps) (f64.convert_i32_u (i32.shr_u (local.get $count) (i32.const 3))))`,
  LIGHTING,
);

/**
 * Overwrites the `rights` of a row from `risesOf` with brightness. `light` holds the light's components from the
 * right, from the top and from above.
 */
export function illuminate({ rights, downs }: Rises, light: number[]): void {
  kernel.runSecond(rights.byteOffset, downs.byteOffset, rights.byteOffset + rights.byteLength, ...light);
}

/** Yields the rises row by row from the top. Each row overwrites the previous row. */
export function* risesOf(raster: Raster, ground: Ground, zFactor: number): Generator<Rises> {
  const { width, height, values } = raster;
  const [perAcross, perDown, shear, rights, downs, gaps, ...rows] = kernel.arrays(
    range(9).map(() => width + 3),
  );
  const rises = { rights: rights.subarray(0, width), downs: downs.subarray(0, width) };
  const load = (row: number): void => {
    if (row < height) rows[2].set(values.subarray(row * width, (row + 1) * width), 1);
    else rows[2].fill(NaN);
  };
  const measure = (row: number): void => {
    // Where cells change only from row to row, a whole row has one shape.
    const run = ground.steps[0] === Infinity ? width : 1;
    for (let column = 0; column < width; column += run) {
      const shape = cellShapeAt(ground, column, row);
      perAcross.fill(zFactor / 8 / shape[0], column, column + run);
      perDown.fill(zFactor / 8 / shape[1], column, column + run);
      shear.fill(shape[2] / shape[1], column, column + run);
    }
  };
  const mend = (column: number, row: number): void => {
    if (column === width || !Number.isNaN(downs[column] + values[row * width + column])) return;
    const isEmpty = Number.isNaN(values[row * width + column]);
    const right = isEmpty ? NaN : riseAtEdge(raster, column, row, 1, 0);
    const down = isEmpty ? NaN : riseAtEdge(raster, column, row, 0, 1);
    rights[column] = 8 * right * perAcross[column];
    downs[column] = 8 * down * perDown[column] - rights[column] * shear[column];
  };

  for (const row of rows) row.fill(NaN);
  load(0);
  for (let row = 0; row < height; row++) {
    rows.push(...rows.splice(0, 1));
    load(row + 1);
    if (row === 0 || ground.shapes.length > 1) measure(row);
    const addresses = [perAcross, perDown, shear, rights, downs, gaps].map(({ byteOffset }) => byteOffset);
    kernel.run(...rows.map(({ byteOffset }) => byteOffset), 8 * width, ...addresses);
    for (let gap = 1; gap <= gaps[0]; gap++) {
      mend(gaps[gap], row);
      mend(gaps[gap] + 1, row);
    }
    yield rises;
  }
}
