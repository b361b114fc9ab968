import { inspect } from 'node:util';
import type { BinRange, Bounds } from '../pyramid/grid.js';

/** One number for each cell, row by row from the top. NaN is no-data. */
export interface Raster {
  width: number;
  height: number;
  values: Float64Array;
}

export function checkSize(width: number, height: number): void {
  if (!(Number.isInteger(width) && Number.isInteger(height) && width >= 0 && height >= 0))
    throw new RangeError(`the size is ${width} by ${height}; expected whole numbers of cells`);
}

export function checkBounds(bounds: Bounds): void {
  const isBox = Array.isArray(bounds) && bounds.every(Number.isFinite);
  if (!(isBox && bounds[0] < bounds[2] && bounds[1] < bounds[3]))
    throw new RangeError(
      `the bounds are ${inspect(bounds)}; expected [west, south, east, north] with an area`,
    );
}

export function createRaster(width: number, height: number, fill = NaN): Raster {
  checkSize(width, height);
  return { width, height, values: new Float64Array(width * height).fill(fill) };
}

/** Makes a raster from rows of numbers. Both null and NaN are no-data. */
export function fromRows(rows: readonly (readonly (number | null)[])[]): Raster {
  const width = rows.at(0)?.length ?? 0;
  if (rows.some(({ length }) => length !== width)) throw new RangeError('the rows differ in length');
  return { width, height: rows.length, values: Float64Array.from(rows.flat(), (value) => value ?? NaN) };
}

export function toRows({ width, height, values }: Raster): number[][] {
  return Array.from({ length: height }, (_, row) => [...values.subarray(row * width, (row + 1) * width)]);
}

export function hasData({ values }: Raster): boolean {
  for (let at = 0; at < values.length; at++) if (!Number.isNaN(values[at])) return true;
  return false;
}

export function checkSameSize(rasters: readonly Raster[]): void {
  const [{ width, height }] = rasters;
  const other = rasters.find((raster) => raster.width !== width || raster.height !== height);
  if (other)
    throw new RangeError(`a raster of ${width} by ${height} meets one of ${other.width} by ${other.height}`);
}

/** Copies `source` into `target`, with its corner at `left` and `top`. Cells outside the target are skipped. */
export function paste(source: Raster, target: Raster, left: number, top: number): Raster {
  const first = Math.max(0, -left);
  const end = Math.min(source.width, target.width - left);
  for (
    let row = Math.max(0, -top);
    first < end && row < Math.min(source.height, target.height - top);
    row++
  ) {
    const start = row * source.width;
    target.values.set(
      source.values.subarray(start + first, start + end),
      (top + row) * target.width + left + first,
    );
  }
  return target;
}

/** Copies a range of cells. The result is no-data where the range reaches beyond the raster. */
export function crop(raster: Raster, binRange: BinRange): Raster {
  return paste(raster, emptyRasterOver(binRange), -binRange.left, -binRange.top);
}

/** Crops `rim` cells from every side. */
export function inside(raster: Raster, rim: number): Raster {
  return crop(raster, {
    left: rim,
    top: rim,
    right: raster.width - 1 - rim,
    bottom: raster.height - 1 - rim,
  });
}

export function emptyRasterOver({ left, top, right, bottom }: BinRange, fill = NaN): Raster {
  return createRaster(right - left + 1, bottom - top + 1, fill);
}

export function widened({ left, top, right, bottom }: BinRange, by: number): BinRange {
  return { left: left - by, top: top - by, right: right + by, bottom: bottom + by };
}

export function shifted({ left, top, right, bottom }: BinRange, across: number, down: number): BinRange {
  return { left: left + across, top: top + down, right: right + across, bottom: bottom + down };
}

export function overlapOf(a: BinRange, b: BinRange): BinRange | undefined {
  const left = Math.max(a.left, b.left);
  const top = Math.max(a.top, b.top);
  const right = Math.min(a.right, b.right);
  const bottom = Math.min(a.bottom, b.bottom);
  return left <= right && top <= bottom ? { left, top, right, bottom } : undefined;
}

export function hullOf(ranges: readonly BinRange[]): BinRange {
  return ranges.reduce((a, b) => ({
    left: Math.min(a.left, b.left),
    top: Math.min(a.top, b.top),
    right: Math.max(a.right, b.right),
    bottom: Math.max(a.bottom, b.bottom),
  }));
}
