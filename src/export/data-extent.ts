import type { Generation } from '../catalog/generation.js';
import { shapeOf } from '../layer/shape.js';
import type { Store } from '../ports/store.js';
import type { BinRange } from '../pyramid/grid.js';
import { Bins } from '../tile/bins.js';
import { decodeTile } from '../tile/tile-codec.js';
import { tileColumns } from './layer-tiles.js';

/** Enough for a first view. A layer with more on its coarsest level does not fit on a screen anyway. */
const MOST_TILES = 256;

/** The range of the non-empty bins of a layer's coarsest level. */
export async function dataExtent(store: Store, generation: Generation): Promise<BinRange | undefined> {
  const { grid, aggregate } = shapeOf(generation.definition);
  const [z] = generation.definition.levels;
  const bins = new Bins(aggregate);
  const extent = { left: Infinity, top: Infinity, right: -1, bottom: -1 };
  let seen = 0;
  for await (const { tiles } of tileColumns(store, generation, z, grid.binsWithin(grid.bounds, z))) {
    for (const { tile, data, x, y } of tiles) {
      decodeTile(tile, data, grid.cells, bins);
      for (const cell of bins.cells.subarray(0, bins.length)) {
        const column = x * grid.width + grid.columnOfCell(cell);
        const row = y * grid.height + grid.rowOfCell(cell);
        extent.left = Math.min(extent.left, column);
        extent.right = Math.max(extent.right, column);
        extent.top = Math.min(extent.top, row);
        extent.bottom = Math.max(extent.bottom, row);
      }
    }
    if ((seen += tiles.length) >= MOST_TILES) break;
  }
  return seen > 0 ? extent : undefined;
}
