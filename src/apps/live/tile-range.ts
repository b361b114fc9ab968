import { type BinRange, type Bounds, TILES } from '../../core/pyramid/grid.js';
import { MAX_LEVEL, type TileAddress } from '../../core/pyramid/tile-id.js';
import { range } from '../../support/arrays.js';

/** A rectangle of tiles on one level. The ends are inclusive. */
export interface TileRange extends BinRange {
  z: number;
}

/** The area and zoom that a map shows. A linear layer is shown as if it filled the Mercator square. */
export interface MapView {
  /** The west, south, east and north edges of the view, in degrees. */
  bounds: Bounds;
  /** The level whose tiles have the desired size on screen. It may be fractional. */
  zoom: number;
}

const MOST_TILES = 100;

/**
 * Finds the tiles in view on the deepest level that suits the zoom. Returns undefined if even the coarsest level has
 * too many tiles in view, or if no tile is in view.
 */
export function rangeInView({ bounds, zoom }: MapView, levels: readonly number[]): TileRange | undefined {
  const suitable = levels.filter((z, index) => z <= Math.round(zoom) || index === 0);
  return suitable
    .flatMap((z) => TILES.binsWithin(bounds, z).map((tiles) => ({ ...tiles, z })))
    .findLast(({ left, top, right, bottom }) => (right - left + 1) * (bottom - top + 1) <= MOST_TILES);
}

/**
 * Finds the tiles in view for a zone layer. Zones are drawn anew at every zoom, because enlarged outlines would look
 * coarse.
 */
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
