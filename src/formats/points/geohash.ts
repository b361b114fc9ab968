import type { FoundPoints } from './found-points.js';

const DIGITS = '0123456789bcdefghjkmnpqrstuvwxyz';

export const GEOHASH = /^[0-9b-hjkmnp-z]{1,12}$/;

/** Adds the centre of a geohash's cell. Its bits halve the longitude and the latitude in turn. */
export function readGeohash(hash: string, found: FoundPoints): void {
  const centre = [0, 0];
  const reach = [180, 90];
  for (let bit = 0; bit < 5 * hash.length; bit++) {
    const axis = bit % 2;
    const isUpper = (DIGITS.indexOf(hash[Math.floor(bit / 5)]) >> (4 - (bit % 5))) & 1;
    reach[axis] /= 2;
    centre[axis] += isUpper ? reach[axis] : -reach[axis];
  }
  found.add(centre[0], centre[1]);
}
