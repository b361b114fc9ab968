// Reads any rectangle of a level as one raster, across the borders of its tiles.
import type { Output } from '../../core/aggregate/aggregate.js';
import type { BinRange, Grid } from '../../core/pyramid/grid.js';
import { addressOf, levelOf, type TileId, tileId } from '../../core/pyramid/tile-id.js';
import { emptyRasterOver, paste, type Raster, widened } from '../../core/raster/raster.js';
import { deepestLevel, type Definition } from '../../model/layer/definition.js';
import type { LayerView, TileRequest } from './layer-reader.js';

/** A tile under a bin range, with the column and row of its top left corner relative to that range. */
export interface PlacedTile {
  tile: TileId;
  left: number;
  top: number;
}

export function binRangeOfTile({ width, height }: Grid, tile: TileId): BinRange {
  const { x, y } = addressOf(tile);
  return { left: x * width, top: y * height, right: (x + 1) * width - 1, bottom: (y + 1) * height - 1 };
}

/** Returns the bins of a level that can have values: all bins, or the extent of a raster that keeps its own grid. */
export function extentOn(definition: Definition, z: number): BinRange {
  const [width, height] = definition.bins;
  const scale = 2 ** (deepestLevel(definition) - z);
  const [columns, rows] = definition.raster?.size?.map((cells) => Math.ceil(cells / scale)) ?? [
    width * 2 ** z,
    height * 2 ** z,
  ];
  return { left: 0, top: 0, right: columns - 1, bottom: rows - 1 };
}

/** Lists the tiles under a bin range. On the globe, the range wraps around at the antimeridian. */
export function tilesUnder({ width, height, projection }: Grid, z: number, binRange: BinRange): PlacedTile[] {
  const side = 2 ** z;
  const placed: PlacedTile[] = [];
  for (
    let y = Math.max(0, Math.floor(binRange.top / height));
    y * height <= binRange.bottom && y < side;
    y++
  ) {
    for (let x = Math.floor(binRange.left / width); x * width <= binRange.right; x++) {
      if (projection.type === 'linear' && (x < 0 || x >= side)) continue;
      placed.push({
        tile: tileId(z, ((x % side) + side) % side, y),
        left: x * width - binRange.left,
        top: y * height - binRange.top,
      });
    }
  }
  return placed;
}

/** Lists a tile and the tiles within `reach` bins of it. */
export function tilesAround(grid: Grid, tile: TileId, reach: number): TileId[] {
  const placed = tilesUnder(grid, levelOf(tile), widened(binRangeOfTile(grid, tile), reach));
  return [...new Set(placed.map((under) => under.tile))];
}

/** Reads a raster for each output. Returns undefined if the range has no tile. */
export async function readBinRange(
  view: LayerView,
  { grid, z, binRange }: { grid: Grid; z: number; binRange: BinRange },
  outputs: readonly Output[],
  request?: TileRequest,
): Promise<Raster[] | undefined> {
  const placed = tilesUnder(grid, z, binRange);
  const found = await view.tiles([...new Set(placed.map(({ tile }) => tile))], request);
  if (found.length === 0) return undefined;
  return outputs.map((output) => {
    const raster = emptyRasterOver(binRange);
    for (const read of found)
      for (const { tile, left, top } of placed)
        if (tile === read.tile) paste(read.raster(output), raster, left, top);
    return raster;
  });
}
