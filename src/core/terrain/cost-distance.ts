import FlatQueue from 'flatqueue';
import { checkSameSize, createRaster, type Raster } from '../raster/raster.js';
import type { CellSize } from './ground.js';
import { DOWN, neighbourOf, stepLengths, WAYS } from './neighbours.js';

/**
 * Computes the cost of the cheapest path to each cell from a source, which is any cell of `sources` with a value
 * other than 0. A step costs its length times the mean friction of its two cells. No path crosses no-data, and
 * unreachable cells are no-data.
 */
export function costDistance(friction: Raster, sources: Raster, cellSize: CellSize): Raster {
  checkSameSize([friction, sources]);
  const { width, height, values } = friction;
  const lengths = stepLengths(friction, cellSize);
  const result = createRaster(width, height);
  const costs = result.values;
  const waiting = new FlatQueue<number>();
  for (let cell = 0; cell < values.length; cell++) {
    if (values[cell] < 0) throw new RangeError(`a friction is ${values[cell]}; expected at least 0`);
    if (sources.values[cell] && !Number.isNaN(values[cell])) waiting.push(cell, (costs[cell] = 0));
  }
  if (waiting.length === 0) throw new RangeError('no source lies on a cell with a friction');
  const isSettled = new Uint8Array(values.length);
  for (let cell = waiting.pop(); cell !== undefined; cell = waiting.pop()) {
    if (isSettled[cell]) continue;
    isSettled[cell] = 1;
    const row = Math.floor(cell / width);
    for (let way = 0; way < WAYS; way++) {
      const next = neighbourOf(friction, cell - row * width, row, way);
      if (next < 0 || isSettled[next]) continue;
      const length = lengths[WAYS * row + way] + lengths[WAYS * (row + DOWN[way]) + way];
      const cost = costs[cell] + (length * (values[cell] + values[next])) / 4;
      if (!(cost >= costs[next])) waiting.push(next, (costs[next] = cost));
    }
  }
  return result;
}
