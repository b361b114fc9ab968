import type { Bounds } from '../pyramid/grid.js';
import { boundsOf, type Polygon, type Position } from './shape.js';

/** A GeoJSON feature that stands for one value. */
export interface Figure {
  type: 'Feature';
  properties: { value: number };
  geometry: { type: 'LineString'; coordinates: Position[] } | { type: 'Polygon'; coordinates: Polygon };
}

export function lineFigure(coordinates: Position[], value: number): Figure {
  return { type: 'Feature', properties: { value }, geometry: { type: 'LineString', coordinates } };
}

/** Makes a polygon figure. The outer ring must run anticlockwise, and the holes clockwise. */
export function polygonFigure(coordinates: Polygon, value: number): Figure {
  return { type: 'Feature', properties: { value }, geometry: { type: 'Polygon', coordinates } };
}

/** Returns the figure's line, or its rings. */
export function pathsOf({ geometry }: Figure): Position[][] {
  return geometry.type === 'Polygon' ? geometry.coordinates : [geometry.coordinates];
}

export function moved(figure: Figure, move: (position: Position) => Position): Figure {
  const paths = pathsOf(figure).map((path) => path.map(move));
  const { value } = figure.properties;
  return figure.geometry.type === 'Polygon' ? polygonFigure(paths, value) : lineFigure(paths[0], value);
}

/** Tells whether the figure's bounding box overlaps the given box. */
export function meets(figure: Figure, [west, south, east, north]: Bounds): boolean {
  const box = boundsOf(pathsOf(figure)[0]);
  return box[0] <= east && box[2] >= west && box[1] <= north && box[3] >= south;
}
