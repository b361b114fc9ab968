// The grid that rasters are imported into.
import type { BinRange, Grid } from '../../core/pyramid/grid.js';
import { MAX_LEVEL, type TileId } from '../../core/pyramid/tile-id.js';
import { hullOf, overlapOf, shifted } from '../../core/raster/raster.js';
import { MAX_TILE_BYTES } from '../../core/tile/bins-codec.js';
import type { Affine } from '../../formats/geotiff/georeference.js';
import type { ExportArea } from '../../read/encode/export-area.js';
import { tilesUnder } from '../../read/query/bin-ranges.js';
import { range, sum } from '../../support/arrays.js';
import { UsageError } from '../../support/errors.js';
import { cellsOn, isUpright, type RasterHeader } from './mosaics.js';
import type { LayerGrid } from './raster-definition.js';

const SIDE = 256;
const MOST_TILES = 4_000_000;

export const MERCATOR: Omit<LayerGrid, 'levels'> = {
  projection: { type: 'webmercator' },
  bins: [SIDE, SIDE],
};

/** Returns the usual tile size, halved until a full tile with this many bands fits the store. */
export function binsFor(bands: number): [number, number] {
  let side = SIDE;
  while (side * side * (8 * bands + 1) > MAX_TILE_BYTES) side /= 2;
  return [side, side];
}

/** Lists the tiles under the ranges that overlap an area. */
export function wantedTiles(grid: Grid, z: number, ranges: BinRange[], area?: ExportArea): TileId[] {
  const boxes = area?.ranges(z) ?? grid.binsWithin(grid.bounds, z);
  const wanted = ranges.flatMap((own) => boxes.flatMap((box) => overlapOf(own, box) ?? []));
  if (
    sum(wanted.map(({ left, top, right, bottom }) => (right - left + 1) * (bottom - top + 1))) >
    MOST_TILES * grid.cells
  )
    throw new UsageError(
      `level ${z} would have over ${MOST_TILES} tiles; take coarser levels or a smaller area`,
    );
  return [...new Set(wanted.flatMap((own) => tilesUnder(grid, z, own).map(({ tile }) => tile)))];
}

/** Places a linear grid's deepest bins as a GeoTIFF does. */
function affineOf({ projection, bins, levels }: LayerGrid): Affine | undefined {
  if (projection.type !== 'linear') return undefined;
  const [west, south, east, north] = projection.bounds;
  const tiles = 2 ** levels[levels.length - 1];
  return [west, (east - west) / bins[0] / tiles, 0, north, 0, (south - north) / bins[1] / tiles];
}

export interface NativeLayout {
  grid: LayerGrid;
  /** The bins that each file covers in the grid. */
  binRanges: BinRange[];
  /** The position of the earlier grid's corner in the new grid. */
  shift: [number, number];
}

/** Lays out the files' own grid, grown to hold all files and any earlier grid. The coarser levels are overviews. */
export function nativeLayout(files: readonly RasterHeader[], before: LayerGrid | undefined): NativeLayout {
  const [{ place, bands }] = files;
  const affine = (before && affineOf(before)) ?? place.affine;
  const crs = before?.crs ?? place.crs;
  const binRanges = files.map((file) => {
    const { name, place: own } = file;
    if (!isUpright(own.affine))
      throw new UsageError(`${name}: it is turned or flipped, which only the zoomed layout can take`);
    const cells = own.crs === crs ? cellsOn(affine, file) : undefined;
    if (cells) return cells;
    throw new UsageError(
      `${name}: it differs from the others in its ${own.crs === crs ? 'cells' : 'projection'}, which only the zoomed layout can take`,
    );
  });
  const earlier = before?.size
    ? [{ left: 0, top: 0, right: before.size[0] - 1, bottom: before.size[1] - 1 }]
    : [];
  const { left, top, right, bottom } = hullOf([...binRanges, ...earlier]);
  const size: [number, number] = [right - left + 1, bottom - top + 1];
  const bins = before?.bins ?? binsFor(bands);
  const deepest = Math.max(0, Math.ceil(Math.log2(Math.max(...size) / bins[0])));
  if (deepest > MAX_LEVEL) throw new UsageError('the files lie too far apart for one native grid');
  const [west, across, , north, , down] = affine;
  const x = west + left * across;
  const y = north + top * down;
  const cells = bins[0] * 2 ** deepest;
  const geoKeys = before ? before.geoKeys : place.geoKeys;
  return {
    grid: {
      projection: { type: 'linear', bounds: [x, y + cells * down, x + cells * across, y] },
      bins,
      levels: range(deepest + 1),
      crs,
      size,
      geoKeys,
    },
    binRanges: binRanges.map((own) => shifted(own, -left, -top)),
    shift: [-left + 0, -top + 0],
  };
}
