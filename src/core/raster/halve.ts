// Makes the next coarser level of a raster.
import { createRaster, paste, type Raster } from './raster.js';
import { Gathered, type Reducer, REDUCERS } from './reducers.js';
import { checkResampling, type Resampling } from './resampling.js';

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
