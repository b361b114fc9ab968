import type { Raster } from '../raster/raster.js';
import type { CellSize } from './ground.js';
import { neighbourOf, stepLengths, wayOut, WAYS } from './neighbours.js';

const NOWHERE = 0;

/**
 * Finds the steepest direction down from each cell: 1 is right, 2 is down and right, 4 is down, and so on clockwise
 * to 128. Flat ground drains by the fewest steps to where it spills, a cell at an edge with no lower neighbour
 * drains outwards, and a sink is 0.
 */
export function flowDirection(heights: Raster, cellSize: CellSize = 1): Raster {
  const { width, height, values } = heights;
  const lengths = stepLengths(heights, cellSize);
  const codes = new Float64Array(values.length);
  const draining = new Int32Array(values.length);
  let count = 0;
  for (let row = 0, cell = 0; row < height; row++) {
    for (let column = 0; column < width; column++, cell++) {
      if (Number.isNaN(values[cell])) {
        codes[cell] = NaN;
        continue;
      }
      let steepest = 0;
      let best = -1;
      for (let way = 0; way < WAYS; way++) {
        const next = neighbourOf(heights, column, row, way);
        const fall = next < 0 ? 0 : (values[cell] - values[next]) / lengths[WAYS * row + way];
        if (!(fall > steepest)) continue;
        steepest = fall;
        best = way;
      }
      if (best < 0) best = wayOut(heights, column, row);
      if (best < 0) continue;
      codes[cell] = 1 << best;
      draining[count++] = cell;
    }
  }
  for (let at = 0; at < count; at++) {
    const cell = draining[at];
    const row = Math.floor(cell / width);
    for (let way = 0; way < WAYS; way++) {
      const next = neighbourOf(heights, cell - row * width, row, way);
      if (next < 0 || codes[next] !== NOWHERE || values[next] !== values[cell]) continue;
      codes[next] = 1 << ((way + WAYS / 2) % WAYS);
      draining[count++] = next;
    }
  }
  return { width, height, values: codes };
}
