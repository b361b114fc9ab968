// Files whose cells lie on one grid are read as one raster, so that no seam shows where they meet.
import type { BinRange, Grid } from '../../core/pyramid/grid.js';
import { hullOf, shifted } from '../../core/raster/raster.js';
import type { SliceId } from '../../core/time/slice-id.js';
import type { Affine } from '../../formats/geotiff/georeference.js';
import type { GeoTiffFile } from '../../formats/geotiff/geotiff-file.js';
import { groupBy } from '../../support/arrays.js';

/** The tolerance, in cells, within which files count as being on one grid. */
const ALIGNMENT = 0.01;

/** The facts about a file that are kept after it is closed. */
export type RasterHeader = Pick<GeoTiffFile, 'name' | 'width' | 'height' | 'bands' | 'place'>;

export interface TiffSource extends RasterHeader {
  path: string;
  isTiled: boolean;
  slice?: SliceId;
}

/** A file, and the cells that it covers in its mosaic. */
export interface Piece {
  source: TiffSource;
  cells: BinRange;
}

/** It is plain data, so that it can go to a thread. */
export interface Mosaic {
  slice?: SliceId;
  pieces: Piece[];
  /** The raster that holds all pieces. It is absent if their cells are the layer's own bins, and need no warping. */
  frame?: RasterHeader;
  /** The level on which it is sampled, whose bins are no larger than its cells. */
  level: number;
  /** Ranges that hold all the bins that it reaches on that level. */
  reach: BinRange[];
}

export function isUpright([, across, skewX, , skewY, down]: Affine): boolean {
  return skewX === 0 && skewY === 0 && across > 0 && down < 0;
}

/** Finds a raster's cells among those of an upright grid, or gives undefined if it does not lie on that grid. */
export function cellsOn(
  grid: Affine,
  { width, height, place: { affine } }: RasterHeader,
): BinRange | undefined {
  const column = (affine[0] - grid[0]) / grid[1];
  const row = (affine[3] - grid[3]) / grid[5];
  const left = Math.round(column) + 0;
  const top = Math.round(row) + 0;
  const slips = [
    column - left,
    row - top,
    width * (affine[1] / grid[1] - 1),
    height * (affine[5] / grid[5] - 1),
  ];
  const fits = isUpright(grid) && isUpright(affine) && slips.every((slip) => Math.abs(slip) <= ALIGNMENT);
  return fits ? { left, top, right: left + width - 1, bottom: top + height - 1 } : undefined;
}

/** Groups the files of each slice. Only files that follow each other are joined, since the later file wins. */
export function piecesOnOneGrid(sources: TiffSource[]): Piece[][] {
  const groups: Piece[][] = [];
  for (const ofSlice of groupBy(sources, ({ slice }) => slice).values()) {
    let group: Piece[] = [];
    for (const source of ofSlice) {
      const grid = group.at(0)?.source.place;
      const cells = grid?.crs === source.place.crs ? cellsOn(grid.affine, source) : undefined;
      if (!cells) groups.push((group = []));
      group.push({
        source,
        cells: cells ?? { left: 0, top: 0, right: source.width - 1, bottom: source.height - 1 },
      });
    }
  }
  return groups;
}

/** Makes the smallest raster that holds the pieces, and counts their cells from its corner. */
export function framed(pieces: Piece[]): Required<Pick<Mosaic, 'frame' | 'pieces'>> {
  const [{ source: first }] = pieces;
  const { left, top, right, bottom } = hullOf(pieces.map(({ cells }) => cells));
  const [x, across, skewX, y, skewY, down] = first.place.affine;
  const affine: Affine = [x + left * across, across, skewX, y + top * down, skewY, down];
  return {
    frame: {
      ...first,
      width: right - left + 1,
      height: bottom - top + 1,
      place: { crs: first.place.crs, affine },
    },
    pieces: pieces.map(({ source, cells }) => ({ source, cells: shifted(cells, -left, -top) })),
  };
}

/** Joins ranges into one for each half of a level, so that those on both sides of the antimeridian stay apart. */
export function coarseReach(ranges: BinRange[], { width }: Grid, z: number): BinRange[] {
  return [...groupBy(ranges, ({ left }) => 2 * left < width * 2 ** z).values()].map(hullOf);
}
