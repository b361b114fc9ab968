import { isIndex, range } from '../../support/arrays.js';
import { evenBits, interleave } from './z-order.js';

export const MAX_LEVEL = 22;

/** A tile's address in the XYZ scheme, where row 0 is at the top. */
export interface TileAddress {
  z: number;
  x: number;
  y: number;
}

/**
 * A tile as one number: its level, then its place on the Z-order curve. Sorted by id, the children
 * of a tile are neighbours, and so are the tiles of a block.
 */
export type TileId = number;

/** A square of 8 by 8 tiles, which are routed, read and written together. */
export type BlockId = number;

export const BLOCK_SIDE = 8;
export const TILES_PER_BLOCK = BLOCK_SIDE ** 2;

const LEVEL_UNIT = 4 ** MAX_LEVEL;
/** Bitwise operators stop at 32 bits, so the curve is built in two halves of this many levels. */
const HALF_LEVELS = 11;
const HALF_MASK = 2 ** HALF_LEVELS - 1;
const HALF_UNIT = 4 ** HALF_LEVELS;

export function tileId(z: number, x: number, y: number): TileId {
  const high = interleave(x >> HALF_LEVELS, y >> HALF_LEVELS);
  return z * LEVEL_UNIT + high * HALF_UNIT + interleave(x & HALF_MASK, y & HALF_MASK);
}

export function addressOf(tile: TileId): TileAddress {
  const z = levelOf(tile);
  const high = Math.floor((tile - z * LEVEL_UNIT) / HALF_UNIT);
  const low = tile & (HALF_UNIT - 1);
  return {
    z,
    x: (evenBits(high) << HALF_LEVELS) | evenBits(low),
    y: (evenBits(high >> 1) << HALF_LEVELS) | evenBits(low >> 1),
  };
}

export function levelOf(tile: TileId): number {
  return Math.floor(tile / LEVEL_UNIT);
}

export function parentOf(tile: TileId): TileId {
  const z = levelOf(tile);
  return (z - 1) * LEVEL_UNIT + Math.floor((tile - z * LEVEL_UNIT) / 4);
}

/** Returns the tile of level `z` that holds a tile, or the tile itself if it is no deeper than that. */
export function ancestorOf(tile: TileId, z: number): TileId {
  return levelOf(tile) > z ? ancestorOf(parentOf(tile), z) : tile;
}

export function blockOf(tile: TileId): BlockId {
  return Math.floor(tile / TILES_PER_BLOCK);
}

/** Returns a tile's place in its block, from 0 to 63. */
export function slotOf(tile: TileId): number {
  return tile & (TILES_PER_BLOCK - 1);
}

export function tileInBlock(block: BlockId, slot: number): TileId {
  return block * TILES_PER_BLOCK + slot;
}

export function levelOfBlock(block: BlockId): number {
  return levelOf(tileInBlock(block, 0));
}

export function isTileAddress({ z, x, y }: TileAddress, deepest = MAX_LEVEL): boolean {
  return isIndex(z, deepest + 1) && isIndex(x, 2 ** z) && isIndex(y, 2 ** z);
}

export function tilePath(tile: TileId): string {
  const { z, x, y } = addressOf(tile);
  return `${z}/${x}/${y}`;
}

export function tilesOfBlock(block: BlockId): TileId[] {
  return range(Math.min(TILES_PER_BLOCK, 4 ** levelOfBlock(block))).map((slot) => tileInBlock(block, slot));
}
