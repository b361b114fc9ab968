import { type Map as MapLibreMap, MercatorCoordinate } from 'maplibre-gl';
import type { Projection } from '../pyramid/grid.js';

/** The layer's own coordinates at a pixel of the map. A linear layer fills the Mercator square. */
export function coordinatesAt(
  map: MapLibreMap,
  projection: Projection,
  pixel: [number, number],
): [x: number, y: number] {
  if (projection.type !== 'linear') return map.unproject(pixel).toArray();
  // From the centre and the scale, since latitudes run out not far beyond the square.
  const centre = MercatorCoordinate.fromLngLat(map.getCenter());
  const { clientWidth, clientHeight } = map.getContainer();
  const squarePixels = 512 * 2 ** map.getZoom();
  const across = centre.x + (pixel[0] - clientWidth / 2) / squarePixels;
  const down = centre.y + (pixel[1] - clientHeight / 2) / squarePixels;
  const [minX, minY, maxX, maxY] = projection.bounds;
  return [minX + across * (maxX - minX), maxY - down * (maxY - minY)];
}
