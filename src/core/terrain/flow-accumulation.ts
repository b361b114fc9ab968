import type { Raster } from '../raster/raster.js';
import { neighbourOf } from './neighbours.js';

const PASSED_ON = 255;

/** Counts the other cells that drain through each cell. `directions` holds the codes of `flowDirection`. */
export function flowAccumulation(directions: Raster): Raster {
  const { width, height, values } = directions;
  const counts = new Float64Array(values.length);
  const downstream = new Int32Array(values.length).fill(-1);
  const inflows = new Uint8Array(values.length);
  for (let cell = 0; cell < values.length; cell++) {
    const code = values[cell];
    if (Number.isNaN(code)) counts[cell] = NaN;
    if (!code) continue;
    const way = 31 - Math.clz32(code & 255);
    if (code !== 1 << way)
      throw new RangeError(`${code} is no flow direction; those are 0, 1, 2, 4 and so on up to 128`);
    downstream[cell] = neighbourOf(directions, cell % width, Math.floor(cell / width), way);
    if (downstream[cell] >= 0) inflows[downstream[cell]]++;
  }
  // Each stream is followed down from its spring, until a cell that still waits for another inflow.
  for (let spring = 0; spring < values.length; spring++) {
    for (let cell = spring; cell >= 0 && inflows[cell] === 0; cell = downstream[cell]) {
      inflows[cell] = PASSED_ON;
      if (downstream[cell] < 0) continue;
      counts[downstream[cell]] += counts[cell] + 1;
      inflows[downstream[cell]]--;
    }
  }
  if (inflows.some((inflow) => inflow !== PASSED_ON))
    throw new RangeError('the flow directions go in a circle');
  return { width, height, values: counts };
}
