import { type LngLat, type Map as MapLibreMap, MercatorCoordinate } from 'maplibre-gl';
import type { Bounds, Projection } from '../../core/pyramid/grid.js';
import { DAY_MS } from '../../core/time/duration.js';
import type { LayerInfo } from '../live/api.js';
import { toStep } from './numbers.js';

const MINUTE_MS = 60_000;

function inLinearLayer([minX, minY, maxX, maxY]: Bounds, across: number, down: number): [number, number] {
  return [minX + across * (maxX - minX), maxY - down * (maxY - minY)];
}

/** Converts a place on the map to the layer's own coordinates. */
export function coordinatesOf(place: LngLat, projection: Projection): [x: number, y: number] {
  if (projection.type !== 'linear') return place.toArray();
  const { x, y } = MercatorCoordinate.fromLngLat(place);
  return inLinearLayer(projection.bounds, x, y);
}

/** Converts a pixel of the map to the layer's own coordinates. A linear layer fills the Mercator square. */
export function coordinatesAt(
  map: MapLibreMap,
  projection: Projection,
  pixel: [number, number],
): [x: number, y: number] {
  if (projection.type !== 'linear') return map.unproject(pixel).toArray();
  // The position is computed from the centre and the scale, since latitudes run out not far beyond the square.
  const centre = MercatorCoordinate.fromLngLat(map.getCenter());
  const { clientWidth, clientHeight } = map.getContainer();
  const squarePixels = 512 * 2 ** map.getZoom();
  const across = centre.x + (pixel[0] - clientWidth / 2) / squarePixels;
  const down = centre.y + (pixel[1] - clientHeight / 2) / squarePixels;
  return inLinearLayer(projection.bounds, across, down);
}

/** Formats a coordinate no more precisely than `step`. A coordinate of a date field is shown as a date, in UTC. */
export function coordinateText(
  definition: LayerInfo['definition'],
  axis: 'x' | 'y',
  value: number,
  step: number,
): string {
  const date = new Date(value);
  if (definition.fields?.[definition[axis] ?? '']?.type !== 'date' || Number.isNaN(date.getTime()))
    return toStep(value, step);
  const [day, time] = date.toISOString().split('T');
  return step >= DAY_MS ? day : `${day} ${time.slice(0, step >= MINUTE_MS ? 5 : 8)}`;
}

/** Converts a layer's own coordinates to the longitude and latitude at which the map shows them. */
export function degreesOf([x, y]: readonly number[], projection: Projection): number[] {
  if (projection.type !== 'linear') return [x, y];
  const [minX, minY, maxX, maxY] = projection.bounds;
  return new MercatorCoordinate((x - minX) / (maxX - minX), (maxY - y) / (maxY - minY)).toLngLat().toArray();
}
