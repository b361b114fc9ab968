import { type Bounds, Grid } from './grid.js';

export const HALF_EQUATOR_METRES = Math.PI * 6_378_137;
const METRES: Bounds = [-HALF_EQUATOR_METRES, -HALF_EQUATOR_METRES, HALF_EQUATOR_METRES, HALF_EQUATOR_METRES];

/**
 * Returns the same grid in coordinates where its bins are evenly spaced: a linear layer's own, or the metres of Web
 * Mercator.
 */
export function onPlane(grid: Grid): Grid {
  const { projection, width, height } = grid;
  return projection.type === 'linear' ? grid : new Grid({ type: 'linear', bounds: METRES }, width, height);
}
