// Operations on each cell by itself. No-data in gives no-data out, and so does a result that is not finite.
import { checkSameSize, createRaster, type Raster } from './raster.js';
import { Gathered, REDUCERS, type Statistic } from './reducers.js';

/** A number stands for a raster that has it everywhere. */
export type Operand = Raster | number;

function alike(raster: Raster, operand: Operand): Float64Array {
  if (typeof operand === 'number') return createRaster(raster.width, raster.height, operand).values;
  checkSameSize([raster, operand]);
  return operand.values;
}

/** True becomes 1, and false 0. */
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

/** 1 where there is a value, and 0 where there is none. */
export function defined(raster: Raster): Raster {
  return { ...raster, values: raster.values.map((value) => Number(!Number.isNaN(value))) };
}

/** Fills no-data from another. */
export function coalesce(raster: Raster, fallback: Operand): Raster {
  const others = alike(raster, fallback);
  return { ...raster, values: raster.values.map((value, at) => (Number.isNaN(value) ? others[at] : value)) };
}

/** The first where the condition is not 0, and the second where it is. Only the one that is taken needs a value. */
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

/** A value below the first break becomes the first class, and one from the last break on the last. */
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

/** A statistic of each cell over several rasters. With `skipNoData`, it is of those that have a value there. */
export function across(
  rasters: readonly Raster[],
  statistic: Statistic,
  { skipNoData = false } = {},
): Raster {
  if (rasters.length === 0) throw new RangeError('there is no raster');
  if (!Object.hasOwn(REDUCERS, statistic))
    throw new RangeError(`the statistics are ${Object.keys(REDUCERS).join(', ')}`);
  checkSameSize(rasters);
  const gathered = new Gathered(rasters.length);
  const layers = rasters.map(({ values }) => values);
  const values = layers[0].map((_, at) => {
    let length = 0;
    for (const layer of layers) if (!Number.isNaN(layer[at])) gathered.values[length++] = layer[at];
    return gathered.reduce(skipNoData || length === layers.length ? length : 0, REDUCERS[statistic]);
  });
  return { ...rasters[0], values };
}
