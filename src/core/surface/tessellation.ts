import { Delaunay } from 'd3-delaunay';
import { range } from '../../support/arrays.js';
import { type Figure, polygonFigure } from '../geometry/figure.js';
import type { Position } from '../geometry/shape.js';
import type { Bounds } from '../pyramid/grid.js';
import { checkBounds } from '../raster/raster.js';
import { distinctPoints, type Point } from './points.js';
import { triangulate } from './tin.js';

/** Lists the Delaunay triangles, each with the mean of its corners' values. Points on one line give no triangles. */
export function delaunay(points: readonly Point[]): Figure[] {
  const { coordinates, values, corners } = triangulate(points);
  return range(corners.length / 3).map((triangle) => {
    const [a, b, c] = corners.subarray(3 * triangle, 3 * triangle + 3);
    const ring = [a, c, b, a].map((point): Position => [coordinates[2 * point], coordinates[2 * point + 1]]);
    return polygonFigure([ring], (values[a] + values[b] + values[c]) / 3);
  });
}

/**
 * Lists the Voronoi cells within a box, each with its point's value. A cell is the area nearer to its point than to
 * any other.
 */
export function voronoi(points: readonly Point[], bounds: Bounds): Figure[] {
  checkBounds(bounds);
  const [west, south, east, north] = bounds;
  const distinct = distinctPoints(points);
  // The library's tolerances are absolute, and suit numbers like those of a screen.
  const unit = Math.max(east - west, north - south) / 1000;
  const diagram = Delaunay.from(distinct.map(({ x, y }) => [(x - west) / unit, (y - south) / unit])).voronoi([
    0,
    0,
    (east - west) / unit,
    (north - south) / unit,
  ]);
  return [...diagram.cellPolygons()].map((cell) =>
    polygonFigure([cell.map(([x, y]) => [west + x * unit, south + y * unit])], distinct[cell.index].value),
  );
}
