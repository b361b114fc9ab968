import FlatQueue from 'flatqueue';
import type { Raster } from '../raster/raster.js';
import { neighbourOf, wayOut, WAYS } from './neighbours.js';

/** Raises each hollow to the height at which it spills over. Water leaves at the edges and into no-data. */
export function fillSinks(heights: Raster): Raster {
  const filled = { ...heights, values: heights.values.slice() };
  const { width, values } = filled;
  const isReached = new Uint8Array(values.length);
  // A flood that rises from the outlets meets each hollow at its lowest rim.
  const shore = new FlatQueue<number>();
  const flooded: number[] = [];
  for (let cell = 0; cell < values.length; cell++) {
    if (Number.isNaN(values[cell]) || wayOut(heights, cell % width, Math.floor(cell / width)) < 0) continue;
    isReached[cell] = 1;
    shore.push(cell, values[cell]);
  }
  for (let cell = shore.pop(); cell !== undefined; cell = flooded.pop() ?? shore.pop()) {
    const row = Math.floor(cell / width);
    for (let way = 0; way < WAYS; way++) {
      const next = neighbourOf(filled, cell - row * width, row, way);
      if (next < 0 || isReached[next]) continue;
      isReached[next] = 1;
      if (values[next] > values[cell]) shore.push(next, values[next]);
      else {
        values[next] = values[cell];
        flooded.push(next);
      }
    }
  }
  return filled;
}
