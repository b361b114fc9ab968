import type { Raster } from '../raster/raster.js';
import { type CellSize, cellShapeAt, groundOf } from './ground.js';

/** The eight directions from a cell, clockwise from the right. Even ones cross an edge, and odd ones a corner. */
export const ACROSS = Int8Array.of(1, 1, 0, -1, -1, -1, 0, 1);
export const DOWN = Int8Array.of(0, 1, 1, 1, 0, -1, -1, -1);
export const WAYS = 8;

/** Returns the cell one step away, or -1 if that cell is off the raster or no-data. */
export function neighbourOf(
  { width, height, values }: Raster,
  column: number,
  row: number,
  way: number,
): number {
  const x = column + ACROSS[way];
  const y = row + DOWN[way];
  return x < 0 || y < 0 || x >= width || y >= height || Number.isNaN(values[y * width + x])
    ? -1
    : y * width + x;
}

/**
 * Finds the first direction off the raster or into no-data, trying edges before corners. Returns -1 if there is
 * none.
 */
export function wayOut(raster: Raster, column: number, row: number): number {
  for (let first = 0; first < 2; first++)
    for (let way = first; way < WAYS; way += 2) if (neighbourOf(raster, column, row, way) < 0) return way;
  return -1;
}

/** Computes the length of a step in each direction for each row, as measured in the middle column. */
export function stepLengths({ width, height }: Raster, cellSize: CellSize): Float64Array {
  const ground = groundOf(cellSize);
  const lengths = new Float64Array(WAYS * height);
  for (let row = 0; row < height; row++) {
    const [across, down, skew] = cellShapeAt(ground, width >> 1, row);
    for (let way = 0; way < WAYS; way++)
      lengths[WAYS * row + way] = Math.hypot(ACROSS[way] * across + DOWN[way] * skew, DOWN[way] * down);
  }
  return lengths;
}
