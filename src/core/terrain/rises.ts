// How steeply the ground rises at each cell, from Horn's weighted differences of its eight neighbours.
import { range } from '../../support/arrays.js';
import { KernelMemory } from '../../support/kernel-memory.js';
import type { Raster } from '../raster/raster.js';
import { cellShapeAt, type Ground } from './ground.js';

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

const kernel = new KernelMemory('core/terrain/rises');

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
