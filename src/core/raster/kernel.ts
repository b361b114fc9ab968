/** Weights around a cell, row by row from the top. As a neighbourhood, it holds the cells whose weight is not 0. */
export interface Kernel {
  /** The weights reach this many cells from the middle one, each way. */
  radius: number;
  weights: Float64Array;
  /** Where the weights of the cells with a value add up to no more than this, a convolution is no-data. */
  cutoff?: number;
}

/** The tolerance that keeps cells on the rim of a shape inside it, despite rounding. */
const RIM = 1e-9;
const LARGEST_RADIUS = 1000;

function kernelOf(reach: number, weightAt: (east: number, north: number) => number | boolean): Kernel {
  if (!(reach >= 0 && reach <= LARGEST_RADIUS))
    throw new RangeError(`a radius is ${reach}; expected one from 0 to ${LARGEST_RADIUS}`);
  const radius = Math.floor(reach);
  const side = 2 * radius + 1;
  const weights = Float64Array.from({ length: side * side }, (_, at) =>
    Number(weightAt((at % side) - radius, radius - Math.floor(at / side))),
  );
  if (!weights.every(Number.isFinite) || weights.every((weight) => weight === 0))
    throw new RangeError('expected finite weights, and a cell whose weight is not 0');
  return { radius, weights };
}

export function square(radius: number): Kernel {
  return kernelOf(radius, () => 1);
}

/** Selects the cells whose centres lie from `inner` to `outer` cells away. */
export function annulus(inner: number, outer: number): Kernel {
  return kernelOf(
    outer,
    (east, north) => Math.abs(Math.hypot(east, north) - (inner + outer) / 2) <= (outer - inner) / 2 + RIM,
  );
}

export function circle(radius: number): Kernel {
  return annulus(0, radius);
}

/** Selects the middle cell, and the sector that runs anticlockwise between two angles, in degrees from east. */
export function wedge(radius: number, from: number, to: number): Kernel {
  const past = (angle: number): number => (((angle - from + RIM) % 360) + 360) % 360;
  const span = to - from >= 360 ? 360 : past(to) + RIM;
  return kernelOf(radius, (east, north) => {
    const distance = Math.hypot(east, north);
    return (
      distance === 0 || (distance <= radius + RIM && past((Math.atan2(north, east) * 180) / Math.PI) <= span)
    );
  });
}

/** Makes a bell curve of an odd width, with the weight `amplitude` in its middle. */
export function gaussian(width: number, sigma: number, amplitude = 1): Kernel {
  if (width % 2 !== 1 || !(sigma > 0)) throw new RangeError('expected an odd width, and a sigma above 0');
  return kernelOf(
    (width - 1) / 2,
    (east, north) => amplitude * Math.exp(-(east ** 2 + north ** 2) / (2 * sigma ** 2)),
  );
}

/** Makes a kernel from custom weights: an odd number of rows, each of the same odd length. */
export function kernel(rows: readonly (readonly number[])[]): Kernel {
  const height = rows.length;
  const width = rows.at(0)?.length ?? 0;
  if (height % 2 !== 1 || width % 2 !== 1 || rows.some(({ length }) => length !== width))
    throw new RangeError('expected an odd number of rows, each of the same odd length');
  return kernelOf((Math.max(width, height) - 1) / 2, (east, north) => {
    const column = east + (width - 1) / 2;
    const row = (height - 1) / 2 - north;
    return column >= 0 && column < width && row >= 0 && row < height ? rows[row][column] : 0;
  });
}

export interface Tap {
  across: number;
  down: number;
  weight: number;
}

/** Lists the cells whose weight is not 0, as offsets from the middle. */
export function tapsOf({ radius, weights }: Kernel): Tap[] {
  const side = 2 * radius + 1;
  return [...weights]
    .map((weight, at) => ({ across: (at % side) - radius, down: Math.floor(at / side) - radius, weight }))
    .filter(({ weight }) => weight !== 0);
}

/**
 * Splits a separable kernel into a row and a column whose products are the weights, so that two one-dimensional
 * passes can apply it. Returns undefined for any other kernel.
 */
export function factorsOf({ radius, weights }: Kernel): { row: number[]; column: number[] } | undefined {
  const side = 2 * radius + 1;
  const pivot = weights.reduce(
    (best, weight, at) => (Math.abs(weight) > Math.abs(weights[best]) ? at : best),
    0,
  );
  const row = [...weights.subarray(pivot - (pivot % side), pivot - (pivot % side) + side)];
  const column = row.map((_, at) => weights[at * side + (pivot % side)] / weights[pivot]);
  const isProduct = (weight: number, at: number): boolean =>
    Math.abs(weight - column[Math.floor(at / side)] * row[at % side]) <= 1e-14 * Math.abs(weight);
  return weights.every(isProduct) ? { row, column } : undefined;
}
