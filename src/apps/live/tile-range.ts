import { type BinRange, type Bounds, TILES } from '../../core/pyramid/grid.js';
import { MAX_LEVEL, type TileAddress } from '../../core/pyramid/tile-id.js';
import { range } from '../../support/arrays.js';

/** A rectangle of tiles on one level. The ends are inclusive. */
export interface TileRange extends BinRange {
  z: number;
}

/** What a map shows. A linear layer is shown as if it filled the Mercator square. */
export interface MapView {
  /** In degrees. */
  bounds: Bounds;
  /** The level at which a tile has the size that is wanted. It may be fractional. */
  zoom: number;
}

const MOST_TILES = 100;

/** The tiles of the deepest level that suits a view. Undefined if even the coarsest has too many, or none is in sight. */
export function rangeInView({ bounds, zoom }: MapView, levels: readonly number[]): TileRange | undefined {
  const suitable = levels.filter((z, index) => z <= Math.round(zoom) || index === 0);
  return suitable
    .flatMap((z) => TILES.binsWithin(bounds, z).map((tiles) => ({ ...tiles, z })))
    .findLast(({ left, top, right, bottom }) => (right - left + 1) * (bottom - top + 1) <= MOST_TILES);
}

/** Zones are drawn anew at every zoom. Their outlines would look coarse if they were enlarged. */
export function zoneRangeInView({ bounds, zoom }: MapView): TileRange | undefined {
  return rangeInView({ bounds, zoom: Math.ceil(zoom) }, range(MAX_LEVEL + 1));
}

export function degreesOf(tiles: TileRange): Bounds {
  return TILES.boundsOf(tiles, tiles.z);
}

export function tilesIn({ z, left, top, right, bottom }: TileRange): TileAddress[] {
  const tiles: TileAddress[] = [];
  for (let y = top; y <= bottom; y++) for (let x = left; x <= right; x++) tiles.push({ z, x, y });
  return tiles;
}

export function pathOf({ z, x, y }: TileAddress): string {
  return `${z}/${x}/${y}`;
}
