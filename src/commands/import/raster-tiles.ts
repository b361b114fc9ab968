// Turns a generation's tiles into rasters and back, and merges those that overlap.
import { Bins, spanOf, type TileShape } from '../../core/aggregate/bins.js';
import { addressOf, levelOf, parentOf, type TileId, tileId } from '../../core/pyramid/tile-id.js';
import { add, coalesce } from '../../core/raster/local.js';
import type { Raster } from '../../core/raster/raster.js';
import { halveQuadrants } from '../../core/raster/halve.js';
import type { Resampling } from '../../core/raster/resampling.js';
import { NEWEST_FORMAT } from '../../core/tile/bins-codec.js';
import { encodeWithSummary } from '../../core/tile/summary.js';
import { decodeTile } from '../../core/tile/tile-codec.js';
import { binsOfRasters, rasterOf } from '../../core/tile/tile-raster.js';
import type { StoredTile } from '../../model/ports/store.js';

export const FIRST_VERSION = 1;

export type Merge = (there: Raster, added: Raster) => Raster;

export const MERGES = {
  laterWins: (there, added): Raster => coalesce(added, there),
  // A bin on the seam of two files has a share of the sum from each.
  adding: (there, added): Raster => coalesce(add(there, added), coalesce(added, there)),
} satisfies Record<string, Merge>;

export type MergeName = keyof typeof MERGES;

/** Makes a tile from its four children, which `bandsOf` gives. */
export function fromChildren(
  tile: TileId,
  resampling: Resampling,
  bandsOf: (child: TileId) => Promise<Raster[] | undefined>,
): Promise<Raster[] | undefined> {
  const { z, x, y } = addressOf(tile);
  return halveQuadrants((east, south) => bandsOf(tileId(z + 1, 2 * x + east, 2 * y + south)), resampling);
}

/** Returns the tiles together with their ancestors, up to the level `coarsest`. */
export function withAncestors(tiles: Iterable<TileId>, coarsest: number): Set<TileId> {
  const all = new Set(tiles);
  for (const tile of all) if (levelOf(tile) > coarsest) all.add(parentOf(tile));
  return all;
}

export class RasterCodec {
  private readonly bins: Bins;

  constructor(readonly shape: TileShape) {
    this.bins = new Bins(shape.aggregate);
  }

  encode(tile: TileId, bands: Raster[], version = FIRST_VERSION): StoredTile {
    const span = spanOf(binsOfRasters(bands, this.shape, this.bins));
    return {
      tile,
      version,
      ...encodeWithSummary(tile, new Map([[0, version]]), span, this.shape.grid.cells, NEWEST_FORMAT),
    };
  }

  decode({ tile, data }: StoredTile): Raster[] {
    const { grid, aggregate } = this.shape;
    decodeTile(tile, data, grid.cells, this.bins);
    return aggregate.outputs.map((output) => rasterOf(this.bins, grid, output));
  }
}
