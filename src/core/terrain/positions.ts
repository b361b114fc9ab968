import type { Position } from '../geometry/shape.js';
import type { Bounds } from '../pyramid/grid.js';
import { checkBounds, type Raster } from '../raster/raster.js';

/** The limit on a result's positions. A noisy raster has several per cell, and each takes about 100 bytes. */
const MOST_POSITIONS = 2_000_000;

/** Converts the columns and rows of a raster that covers `bounds` to coordinates, and throws after too many. */
export class PositionMaker {
  private count = 0;

  constructor(
    private readonly raster: Raster,
    private readonly bounds: Bounds,
  ) {
    checkBounds(bounds);
  }

  at(column: number, row: number): Position {
    if (++this.count > MOST_POSITIONS)
      throw new RangeError(
        `the result has over ${MOST_POSITIONS} corners; take coarser cells or fewer classes`,
      );
    const [west, south, east, north] = this.bounds;
    const { width, height } = this.raster;
    return [west + ((east - west) * column) / width, north - ((north - south) * row) / height];
  }
}
