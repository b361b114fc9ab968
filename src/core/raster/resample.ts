// Samples a raster at a position, or over an area. Positions count cells from the raster's top left corner.
import { createRaster, paste, type Raster } from './raster.js';
import { Gathered, type Reducer, REDUCERS } from './reducers.js';
import { checkResampling, type Resampling } from './resampling.js';

/** Computes one cell of the result from the x and y of its corners, in order round the cell. */
export type Sampler = (source: Raster, corners: Float64Array) => number;

/** An overlap of less than this share of the area is rounding. */
const SLIVER = 1e-6;
/** A position this near to the start of a cell is in it. */
export const ROUNDING = 1e-9;
/** The furthest that any interpolation reaches, in cells. */
export const SAMPLER_REACH = 3;

const middleOf = (corners: Float64Array, axis: number): number =>
  (corners[axis] + corners[2 + axis] + corners[4 + axis] + corners[6 + axis]) / 4;

function valueAt({ width, height, values }: Raster, column: number, row: number): number {
  return column >= 0 && row >= 0 && column < width && row < height ? values[row * width + column] : NaN;
}

const nearest: Sampler = (source, corners) =>
  valueAt(source, Math.floor(middleOf(corners, 0) + ROUNDING), Math.floor(middleOf(corners, 1) + ROUNDING));

/**
 * Makes an interpolating sampler, which gives a value exactly where `nearest` does. At no-data the sampler defers
 * to `fallback` if that is given, and otherwise skips the cell.
 */
function interpolation(reach: number, weightAt: (distance: number) => number, fallback?: Sampler): Sampler {
  const across = new Float64Array(2 * reach);
  return (source, corners) => {
    // Values are summed as differences from this base, so that flat ground stays exactly flat.
    const base = nearest(source, corners);
    if (!Number.isFinite(base)) return base;
    const x = middleOf(corners, 0) - 0.5;
    const y = middleOf(corners, 1) - 0.5;
    const left = Math.floor(x) - reach + 1;
    const top = Math.floor(y) - reach + 1;
    for (let step = 0; step < across.length; step++) across[step] = weightAt(Math.abs(left + step - x));
    let total = 0;
    let weights = 0;
    for (let row = top; row < top + across.length; row++) {
      const down = weightAt(Math.abs(row - y));
      for (let step = 0; step < across.length; step++) {
        const value = valueAt(source, left + step, row);
        if (Number.isNaN(value)) {
          if (fallback) return fallback(source, corners);
          continue;
        }
        total += across[step] * down * (value - base);
        weights += across[step] * down;
      }
    }
    return base + total / weights;
  };
}

const sinc = (x: number): number => (x === 0 ? 1 : Math.sin(Math.PI * x) / (Math.PI * x));
const bilinear = interpolation(1, (d) => 1 - d);
const catmullRom = (d: number): number =>
  d < 1 ? (1.5 * d - 2.5) * d * d + 1 : ((2.5 - 0.5 * d) * d - 4) * d + 2;

const bSpline = (d: number): number => (d < 1 ? (0.5 * d - 1) * d * d + 2 / 3 : (2 - d) ** 3 / 6);

/** Integrates a height that is clamped between 0 and 1. */
const heldIntegral = (height: number): number =>
  height <= 0 ? 0 : height < 1 ? (height * height) / 2 : height - 0.5;

/** Computes the area that a cell shares with a quadrilateral, by summing the area under each edge within the cell. */
function sharedArea(corners: Float64Array, column: number, row: number): number {
  let area = 0;
  for (let from = 0; from < 8; from += 2) {
    const x0 = corners[from] - column;
    const x1 = corners[(from + 2) & 7] - column;
    const start = Math.min(1, Math.max(0, x0));
    const end = Math.min(1, Math.max(0, x1));
    if (start === end) continue;
    const y0 = corners[from + 1] - row;
    const slope = (corners[(from + 3) & 7] - row - y0) / (x1 - x0);
    const a = y0 + slope * (start - x0);
    const b = y0 + slope * (end - x0);
    const isLevel = Math.abs(b - a) < 1e-6;
    area +=
      (end - start) *
      (isLevel ? Math.min(1, Math.max(0, (a + b) / 2)) : (heldIntegral(b) - heldIntegral(a)) / (b - a));
  }
  return Math.abs(area);
}

/** Makes an area sampler. `finish` gets the values of the overlapped cells, and the overlapped share of each. */
function overArea(finish: (values: number[], shares: number[]) => number): Sampler {
  const values: number[] = [];
  const shares: number[] = [];
  return (source, corners) => {
    const left = Math.min(corners[0], corners[2], corners[4], corners[6]);
    const right = Math.max(corners[0], corners[2], corners[4], corners[6]);
    const top = Math.min(corners[1], corners[3], corners[5], corners[7]);
    const bottom = Math.max(corners[1], corners[3], corners[5], corners[7]);
    const least = SLIVER * Math.min(1, (right - left) * (bottom - top));
    values.length = shares.length = 0;
    for (let row = Math.max(0, Math.floor(top)); row < Math.min(source.height, bottom); row++) {
      for (let column = Math.max(0, Math.floor(left)); column < Math.min(source.width, right); column++) {
        const value = valueAt(source, column, row);
        const share = Number.isNaN(value) ? 0 : sharedArea(corners, column, row);
        if (share > least) shares[values.push(value) - 1] = share;
      }
    }
    return values.length === 0 ? NaN : finish(values, shares);
  };
}

const weighted = (values: number[], shares: number[]): number =>
  values.reduce((total, value, at) => total + value * shares[at], 0);

/** Computes the weighted mean, which is exact if all values are equal. */
const average = (values: number[], shares: number[]): number =>
  values.every((value) => value === values[0])
    ? values[0]
    : weighted(values, shares) / shares.reduce((a, b) => a + b);

/** Finds the value that covers the largest area. */
function commonest(values: number[], shares: number[]): number {
  const covered = values.map((value) =>
    shares.reduce((total, share, at) => total + (values[at] === value ? share : 0), 0),
  );
  return values[covered.indexOf(Math.max(...covered))];
}

/** The sampler of each resampling. The result's cells must be no larger than the source's. */
export const SAMPLERS: Record<Resampling, Sampler> = {
  nearest,
  bilinear,
  // Cubic falls back to bilinear beside no-data, where its negative weights would overshoot.
  cubic: interpolation(2, catmullRom, bilinear),
  cubicspline: interpolation(2, bSpline),
  lanczos: interpolation(SAMPLER_REACH, (d) => sinc(d) * sinc(d / SAMPLER_REACH)),
  average: overArea(average),
  sum: overArea(weighted),
  min: overArea((values) => Math.min(...values)),
  max: overArea((values) => Math.max(...values)),
  mode: overArea(commonest),
};

/** Merges every four cells into one. `nearest` takes the first that has a value, and interpolations take the mean. */
export function halve(raster: Raster, resampling: Resampling): Raster {
  checkResampling(resampling);
  return halveInto(
    raster,
    resampling,
    createRaster(Math.ceil(raster.width / 2), Math.ceil(raster.height / 2)),
    0,
  );
}

/** `start` is the index of the cell of `result` that gets the top left corner. */
function halveInto(
  { width, height, values }: Raster,
  resampling: Resampling,
  result: Raster,
  start: number,
): Raster {
  const own: Partial<Record<Resampling, Reducer>> = { mode: REDUCERS.majority, ...REDUCERS };
  const reducer = own[resampling];
  const takesFirst = resampling === 'nearest';
  const gathered = new Gathered(4);
  for (let row = 0; row < height; row += 2) {
    let to = start + (row / 2) * result.width;
    const hasBelow = row + 1 < height;
    for (let at = row * width, end = at + width; at < end; at += 2, to++) {
      const first = values[at];
      if (takesFirst && Number.isFinite(first)) {
        result.values[to] = first;
        continue;
      }
      const second = at + 1 < end ? values[at + 1] : NaN;
      const third = hasBelow ? values[at + width] : NaN;
      const fourth = hasBelow && at + 1 < end ? values[at + width + 1] : NaN;
      const mean = (first + second + third + fourth) / 4;
      if (!reducer && Number.isFinite(mean)) {
        result.values[to] = mean;
        continue;
      }
      let length = 0;
      if (!Number.isNaN(first)) gathered.values[length++] = first;
      if (!Number.isNaN(second)) gathered.values[length++] = second;
      if (!Number.isNaN(third)) gathered.values[length++] = third;
      if (!Number.isNaN(fourth)) gathered.values[length++] = fourth;
      result.values[to] = gathered.reduce(
        takesFirst ? Math.min(1, length) : length,
        reducer ?? REDUCERS.mean,
      );
    }
  }
  return result;
}

/** Makes the bands of a tile from those of the four tiles of the same size that it covers. Any of them may be missing. */
export async function halveQuadrants(
  bandsAt: (east: number, south: number) => Promise<Raster[] | undefined> | Raster[] | undefined,
  resampling: Resampling,
): Promise<Raster[] | undefined> {
  let joined: Raster[] | undefined;
  let isEven = true;
  for (const quadrant of [0, 1, 2, 3]) {
    const east = quadrant & 1;
    const south = quadrant >> 1;
    const bands = (await bandsAt(east, south)) ?? [];
    for (const [band, raster] of bands.entries()) {
      const { width, height } = raster;
      // With an odd size, some cells of the result take from two quadrants, so all four are joined first.
      isEven = width % 2 === 0 && height % 2 === 0;
      joined ??= bands.map(() =>
        isEven ? createRaster(width, height) : createRaster(2 * width, 2 * height),
      );
      if (isEven) halveInto(raster, resampling, joined[band], (south * height * width + east * width) / 2);
      else paste(raster, joined[band], east * width, south * height);
    }
  }
  return isEven ? joined : joined?.map((raster) => halve(raster, resampling));
}
