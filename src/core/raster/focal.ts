// Statistics of each cell's neighbourhood. They skip no-data, and are no-data only where they find no value.
import { type Kernel, square, tapsOf } from './kernel.js';
import { createRaster, crop, type Raster, widened } from './raster.js';
import { Gathered, REDUCERS, type Statistic } from './reducers.js';

/**
 * Computes a value for each cell. `prepare` gets the values padded with no-data, and each neighbour's offset from a
 * cell in that array.
 */
function eachCell(
  raster: Raster,
  neighbourhood: Kernel,
  prepare: (values: Float64Array, offsets: Int32Array, stride: number) => (cell: number) => number,
): Raster {
  const { width, height } = raster;
  const { radius } = neighbourhood;
  const padded = crop(raster, widened({ left: 0, top: 0, right: width - 1, bottom: height - 1 }, radius + 1));
  const offsets = Int32Array.from(tapsOf(neighbourhood), ({ across, down }) => down * padded.width + across);
  const valueAt = prepare(padded.values, offsets, padded.width);
  const result = createRaster(width, height);
  for (let row = 0; row < height; row++) {
    const start = (row + radius + 1) * padded.width + radius + 1;
    for (let column = 0; column < width; column++)
      result.values[row * width + column] = valueAt(start + column);
  }
  return result;
}

function gather(values: Float64Array, offsets: Int32Array, cell: number, into: Float64Array): number {
  let length = 0;
  for (let tap = 0; tap < offsets.length; tap++) {
    const value = values[cell + offsets[tap]];
    if (!Number.isNaN(value)) into[length++] = value;
  }
  return length;
}

function focal(statistic: Statistic): (raster: Raster, neighbourhood: Kernel) => Raster {
  return (raster, neighbourhood) =>
    eachCell(raster, neighbourhood, (values, offsets) => {
      const gathered = new Gathered(offsets.length);
      return (cell) => gathered.reduce(gather(values, offsets, cell, gathered.values), REDUCERS[statistic]);
    });
}

export const focalMin = focal('min');
export const focalMax = focal('max');
export const focalMedian = focal('median');
/** Finds the most common value in each neighbourhood. The smallest value wins a tie. */
export const focalMode = focal('majority');
/** Computes the population standard deviation of each neighbourhood. */
export const focalStddev = focal('stddev');

/**
 * Computes Moran's I of each neighbourhood, from -1 for a chessboard to 1 for a smooth slope. Cells that share an
 * edge are joined. The result is no-data where no cells are joined, or all are equal.
 */
export function focalMoran(raster: Raster, neighbourhood: Kernel): Raster {
  return eachCell(raster, neighbourhood, (values, offsets, stride) => {
    const members = new Set(offsets);
    const joins = [...offsets].flatMap((from) =>
      [from + 1, from + stride].flatMap((to) => (members.has(to) ? [from, to] : [])),
    );
    const gathered = new Gathered(offsets.length);
    return (cell) => {
      const length = gather(values, offsets, cell, gathered.values);
      if (!(gathered.reduce(length, REDUCERS.min) < gathered.reduce(length, REDUCERS.max))) return NaN;
      const mean = gathered.reduce(length, REDUCERS.mean);
      let products = 0;
      let count = 0;
      for (let join = 0; join < joins.length; join += 2) {
        const product = (values[cell + joins[join]] - mean) * (values[cell + joins[join + 1]] - mean);
        if (Number.isNaN(product)) continue;
        products += product;
        count++;
      }
      return products / count / gathered.reduce(length, REDUCERS.variance);
    };
  });
}

/** Takes one step of Conway's Game of Life. A cell lives if it has a value other than 0, and gets 1 or no-data. */
export function conway(raster: Raster): Raster {
  return eachCell(raster, square(1), (values, offsets) => (cell) => {
    let living = 0;
    for (let tap = 0; tap < offsets.length; tap++) if (values[cell + offsets[tap]]) living++;
    // The count takes in the cell itself.
    return living === 3 || (living === 4 && values[cell]) ? 1 : NaN;
  });
}

const FOCAL_TARGETS = ['all', 'data', 'nodata'] as const;

/** The cells that a focal operation changes. The others keep what they have. */
export type FocalTarget = (typeof FOCAL_TARGETS)[number];

export type FocalOperation = (raster: Raster, neighbourhood: Kernel, target?: FocalTarget) => Raster;

export function checkTarget(target: FocalTarget): void {
  if (!FOCAL_TARGETS.includes(target)) throw new RangeError(`the targets are ${FOCAL_TARGETS.join(', ')}`);
}

/** Gives a focal operation its choice of a target. */
export function targeted(apply: (raster: Raster, neighbourhood: Kernel) => Raster): FocalOperation {
  return (raster, neighbourhood, target = 'all') => {
    checkTarget(target);
    const result = apply(raster, neighbourhood);
    for (let at = 0; target !== 'all' && at < raster.values.length; at++)
      if (Number.isNaN(raster.values[at]) === (target === 'data')) result.values[at] = raster.values[at];
    return result;
  };
}
