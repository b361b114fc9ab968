import { createRaster, type Raster } from '../raster/raster.js';
import { neighbourOf, WAYS } from './neighbours.js';

/**
 * Numbers the patches of equal values from 1, in order of their first cells. With 8 neighbours, cells that share a
 * corner are joined too.
 */
export function regions(raster: Raster, neighbours = 4): Raster {
  if (neighbours !== 4 && neighbours !== 8)
    throw new RangeError(`expected 4 or 8 neighbours, not ${neighbours}`);
  const { width, height, values } = raster;
  const result = createRaster(width, height);
  const labels = result.values;
  const waiting = new Int32Array(values.length);
  for (let first = 0, label = 0; first < values.length; first++) {
    if (Number.isNaN(values[first]) || labels[first] > 0) continue;
    labels[first] = ++label;
    waiting[0] = first;
    for (let count = 1; count > 0;) {
      const cell = waiting[--count];
      const row = Math.floor(cell / width);
      for (let way = 0; way < WAYS; way += WAYS / neighbours) {
        const next = neighbourOf(raster, cell - row * width, row, way);
        if (next < 0 || labels[next] > 0 || values[next] !== values[cell]) continue;
        labels[next] = label;
        waiting[count++] = next;
      }
    }
  }
  return result;
}
