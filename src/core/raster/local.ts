// Operations on each cell by itself. No-data in gives no-data out, and so does a result that is not finite.
import { checkSameSize, createRaster, type Raster } from './raster.js';
import { Gathered, type Reducer, REDUCERS, type Statistic } from './reducers.js';

/** A raster, or a number that stands for a raster with that value in every cell. */
export type Operand = Raster | number;

function alike(raster: Raster, operand: Operand): Float64Array {
  if (typeof operand === 'number') return createRaster(raster.width, raster.height, operand).values;
  checkSameSize([raster, operand]);
  return operand.values;
}

/** Applies a function to each value. True becomes 1, and false becomes 0. */
export function map(raster: Raster, apply: (value: number) => number | boolean): Raster {
  return combine(raster, raster, apply);
}

export function combine(a: Raster, b: Operand, apply: (a: number, b: number) => number | boolean): Raster {
  const left = a.values;
  const right = alike(a, b);
  const result = createRaster(a.width, a.height);
  for (let at = 0; at < left.length; at++) {
    if (Number.isNaN(left[at]) || Number.isNaN(right[at])) continue;
    const value = Number(apply(left[at], right[at]));
    // Adding zero turns -0 into 0.
    if (Number.isFinite(value)) result.values[at] = value + 0;
  }
  return result;
}

export const add = (a: Raster, b: Operand): Raster => combine(a, b, (x, y) => x + y);
export const subtract = (a: Raster, b: Operand): Raster => combine(a, b, (x, y) => x - y);
export const multiply = (a: Raster, b: Operand): Raster => combine(a, b, (x, y) => x * y);
export const divide = (a: Raster, b: Operand): Raster => combine(a, b, (x, y) => x / y);

/** Gives the bitwise exclusive or of whole numbers, in two's complement. Any other number gives no-data. */
export function xor(a: Raster, b: Operand): Raster {
  return combine(a, b, (x, y) => {
    if ((x | 0) === x && (y | 0) === y) return x ^ y;
    return Number.isSafeInteger(x) && Number.isSafeInteger(y) ? Number(BigInt(x) ^ BigInt(y)) : NaN;
  });
}

/** Gives 1 where there is a value, and 0 where there is none. */
export function defined(raster: Raster): Raster {
  return { ...raster, values: raster.values.map((value) => Number(!Number.isNaN(value))) };
}

/** Fills no-data cells from `fallback`. */
export function coalesce(raster: Raster, fallback: Operand): Raster {
  const others = alike(raster, fallback);
  return { ...raster, values: raster.values.map((value, at) => (Number.isNaN(value) ? others[at] : value)) };
}

/** Takes `then` where the condition is not 0, and `otherwise` where it is 0. Only the chosen operand needs a value. */
export function choose(condition: Raster, then: Operand, otherwise: Operand): Raster {
  const yes = alike(condition, then);
  const no = alike(condition, otherwise);
  const values = condition.values.map((value, at) =>
    Number.isNaN(value) ? NaN : value === 0 ? no[at] : yes[at],
  );
  return { ...condition, values };
}

/** Keeps the cells where the mask has a value other than 0. */
export function mask(raster: Raster, by: Raster): Raster {
  return choose(by, raster, NaN);
}

/**
 * Maps values to classes. A value below the first break gets the first class, and a value at or above the last
 * break gets the last class.
 */
export function reclassify(raster: Raster, breaks: readonly number[], classes: readonly number[]): Raster {
  if (
    classes.length !== breaks.length + 1 ||
    breaks.some((limit, at) => Number.isNaN(limit) || limit <= breaks[at - 1])
  )
    throw new RangeError('expected ascending breaks, and one class more than breaks');
  return map(raster, (value) => {
    let passed = 0;
    while (value >= breaks[passed]) passed++;
    return classes[passed];
  });
}

/**
 * Computes a statistic of each cell across several rasters. With `skipNoData`, only the rasters that have a value
 * in the cell count.
 */
export function across(
  rasters: readonly Raster[],
  statistic: Statistic,
  { skipNoData = false } = {},
): Raster {
  if (!Object.hasOwn(REDUCERS, statistic))
    throw new RangeError(`the statistics are ${Object.keys(REDUCERS).join(', ')}`);
  return reduceAcross(rasters, REDUCERS[statistic], skipNoData);
}

/** Gives each cell's lowest value but `n`, where 0 is the lowest. No-data is skipped. */
export function minN(n: number, rasters: readonly Raster[]): Raster {
  checkRank(n);
  return reduceAcross(rasters, (values) => values.sort().at(n) ?? NaN, true);
}

/** Gives each cell's highest value but `n`, where 0 is the highest. No-data is skipped. */
export function maxN(n: number, rasters: readonly Raster[]): Raster {
  checkRank(n);
  return reduceAcross(rasters, (values) => values.sort().at(-1 - n) ?? NaN, true);
}

function checkRank(n: number): void {
  if (!(Number.isInteger(n) && n >= 0)) throw new RangeError(`n is ${n}; expected a whole number from 0`);
}

function reduceAcross(rasters: readonly Raster[], reducer: Reducer, skipNoData: boolean): Raster {
  if (rasters.length === 0) throw new RangeError('there is no raster');
  checkSameSize(rasters);
  const gathered = new Gathered(rasters.length);
  const layers = rasters.map(({ values }) => values);
  const values = layers[0].map((_, at) => {
    let length = 0;
    for (const layer of layers) if (!Number.isNaN(layer[at])) gathered.values[length++] = layer[at];
    return gathered.reduce(skipNoData || length === layers.length ? length : 0, reducer);
  });
  return { ...rasters[0], values };
}
