import type { TileAddress } from './tile-id.js';

/** Returns a tile's place along the Hilbert curves of all levels, laid end to end from level 0. */
export function hilbertId({ z, x, y }: TileAddress): number {
  let id = (4 ** z - 1) / 3;
  let across = x;
  let down = y;
  for (let half = 2 ** z / 2; half >= 1; half /= 2) {
    const isEast = across >= half;
    const isSouth = down >= half;
    id += half * half * (isEast ? (isSouth ? 2 : 3) : Number(isSouth));
    [across, down] = [across % half, down % half];
    if (!isSouth) [across, down] = isEast ? [half - 1 - down, half - 1 - across] : [down, across];
  }
  return id;
}
