import { createRaster, type Raster } from '../raster/raster.js';
import { EARTH_RADIUS } from '../surface/space.js';
import { type CellSize, cellShapeAt, groundOf } from './ground.js';

/** The air bends light round the earth by a seventh of its curve. */
const UNREFRACTED = 6 / 7;

export interface Observer {
  column: number;
  row: number;
  /** The height of the eye above the ground. The default is 2. */
  height?: number;
  /** The height of the target above the ground. The default is 0. */
  targetHeight?: number;
  /** Whether the earth's curve counts, which needs heights and cells in metres. */
  curved?: boolean;
}

export function checkHeights({
  height = 0,
  targetHeight = 0,
}: Pick<Observer, 'height' | 'targetHeight'>): void {
  for (const above of [height, targetHeight])
    if (!(above >= 0)) throw new RangeError(`a height above the ground is ${above}; expected at least 0`);
}

/** Gives the number of observers that see each cell, so 1 or 0 for a single one. No-data hides nothing. */
export function viewshed(
  heights: Raster,
  cellSize: CellSize,
  observers: Observer | readonly Observer[],
): Raster {
  const all = [observers].flat();
  if (all.length === 0) throw new RangeError('there is no observer');
  const counts = seenBy(heights, cellSize, all[0]);
  for (const observer of all.slice(1)) {
    const { values } = seenBy(heights, cellSize, observer);
    for (let cell = 0; cell < values.length; cell++) counts.values[cell] += values[cell];
  }
  return counts;
}

/**
 * Works outwards, and derives each cell's line of sight from the two cells that the line passes between, as in the
 * reference planes of Wang, Robinson and White.
 */
function seenBy(heights: Raster, cellSize: CellSize, observer: Observer): Raster {
  const { width, height, values } = heights;
  const { column, row, height: eyeHeight = 2, targetHeight = 0, curved = false } = observer;
  const own = row * width + column;
  if (![column, row].every(Number.isInteger))
    throw new RangeError(`the observer is at ${column}, ${row}; expected a whole column and row`);
  if (column < 0 || column >= width || !Number.isFinite(values[own]))
    throw new RangeError('the observer stands where there is no height');
  checkHeights(observer);
  const [across, down, skew] = cellShapeAt(groundOf(cellSize), column, row);
  const drop = curved ? UNREFRACTED / (2 * EARTH_RADIUS) : 0;
  const eye = values[own] + eyeHeight;
  const result = createRaster(width, height);
  // Each cell gets the height, relative to the eye, below which a target is hidden or underground.
  const shadows = new Float64Array(values.length);

  function look(x: number, y: number): void {
    const cell = own + y * width + x;
    const far = Math.max(Math.abs(x), Math.abs(y));
    let sight = -Infinity;
    if (far > 1) {
      const share = Math.min(Math.abs(x), Math.abs(y)) / far;
      const straight = shadows[cell - (Math.abs(x) === far ? Math.sign(x) : Math.sign(y) * width)];
      const diagonal = shadows[cell - Math.sign(y) * width - Math.sign(x)];
      const passed =
        share === 1 ? diagonal : share === 0 ? straight : straight * (1 - share) + diagonal * share;
      sight = (passed * far) / (far - 1);
    }
    const ground = values[cell] - eye - drop * ((x * across + y * skew) ** 2 + (y * down) ** 2);
    shadows[cell] = ground > sight ? ground : sight;
    if (!Number.isNaN(ground)) result.values[cell] = ground + targetHeight >= sight ? 1 : 0;
  }
  function lookAlong(y: number): void {
    for (let x = 0; x < width - column; x++) look(x, y);
    for (let x = -1; x >= -column; x--) look(x, y);
  }
  for (let y = 0; y < height - row; y++) lookAlong(y);
  for (let y = -1; y >= -row; y--) lookAlong(y);
  return result;
}
