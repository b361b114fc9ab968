import { type Figure, polygonFigure } from '../geometry/figure.js';
import type { Polygon, Ring } from '../geometry/shape.js';
import type { Bounds } from '../pyramid/grid.js';
import type { Raster } from '../raster/raster.js';
import { ACROSS, DOWN, WAYS } from './neighbours.js';
import { PositionMaker } from './positions.js';
import { regions } from './regions.js';

const RIGHT = 0;

/**
 * Traces a polygon, with its holes, round each patch of equal values. Cells that share only a corner are not
 * joined.
 */
export function vectorize(raster: Raster, bounds: Bounds): Figure[] {
  const { width, height, values: labels } = regions(raster);
  const positions = new PositionMaker(raster, bounds);
  const labelAt = (x: number, y: number): number =>
    x < 0 || y < 0 || x >= width || y >= height ? NaN : labels[y * width + x];
  const isTopTraced = new Uint8Array(labels.length);

  /** Traces a ring from a cell's top left corner, keeping the cell's patch on the right. */
  function trace(column: number, row: number): Ring {
    const label = labelAt(column, row);
    const ring: Ring = [];
    let x = column;
    let y = row;
    let way = RIGHT;
    const isOwn = (corner: number): boolean =>
      labelAt(x + (ACROSS[corner % WAYS] - 1) / 2, y + (DOWN[corner % WAYS] - 1) / 2) === label;
    do {
      if (way === RIGHT) isTopTraced[y * width + x] = 1;
      x += ACROSS[way];
      y += DOWN[way];
      // Where a patch meets itself at a corner, the left turn keeps any one ring from touching itself.
      const turn = isOwn(way + WAYS - 1) ? WAYS - 2 : isOwn(way + 1) ? 0 : 2;
      if (turn !== 0) ring.push(positions.at(x, y));
      way = (way + turn) % WAYS;
    } while (x !== column || y !== row || way !== RIGHT);
    return [...ring, ring[0]].reverse();
  }

  const figures: Figure[] = [];
  for (let row = 0, cell = 0; row < height; row++) {
    for (let column = 0; column < width; column++, cell++) {
      if (Number.isNaN(labels[cell]) || isTopTraced[cell] || labelAt(column, row - 1) === labels[cell])
        continue;
      // A patch's first cell is on its outer ring.
      figures[labels[cell] - 1] ??= polygonFigure([], raster.values[cell]);
      (figures[labels[cell] - 1].geometry.coordinates as Polygon).push(trace(column, row));
    }
  }
  return figures;
}
