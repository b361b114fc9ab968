// A surface of flat triangles, with the points at their corners.
import Delaunator from 'delaunator';
import { createRaster, type Raster } from '../raster/raster.js';
import { distinctPoints, type Lattice, type Point } from './points.js';

/** A cell's centre counts as on a triangle's edge if it is outside by at most this share of the triangle. */
const ROUNDING = 1e-9;

export interface Mesh {
  /** The x and the y of each point. */
  coordinates: Float64Array;
  values: Float64Array;
  /** The indices of each triangle's three points, clockwise. There are none if the points lie on one line. */
  corners: Uint32Array;
}

export function triangulate(points: readonly Point[]): Mesh {
  const distinct = distinctPoints(points);
  const coordinates = Float64Array.from(distinct.flatMap(({ x, y }) => [x, y]));
  const values = Float64Array.from(distinct, ({ value }) => value);
  return { coordinates, values, corners: new Delaunator(coordinates).triangles.slice() };
}

/** Returns the steps of an evenly spaced axis that may lie between two coordinates. */
function stepsBetween(axis: Float64Array, low: number, high: number): [first: number, last: number] {
  const size = axis.length > 1 ? (axis[axis.length - 1] - axis[0]) / (axis.length - 1) : Infinity;
  const a = (low - axis[0]) / size;
  const b = (high - axis[0]) / size;
  return [Math.max(0, Math.floor(Math.min(a, b))), Math.min(axis.length - 1, Math.ceil(Math.max(a, b)))];
}

/** Draws the triangles, with no-data outside them. With `flat`, each is filled with the mean of its corners. */
export function drawMesh({ coordinates, values, corners }: Mesh, { xs, ys }: Lattice, flat = false): Raster {
  const result = createRaster(xs.length, ys.length);
  for (let at = 0; at < corners.length; at += 3) {
    const a = corners[at];
    const b = corners[at + 1];
    const c = corners[at + 2];
    const ax = coordinates[2 * a];
    const bx = coordinates[2 * b];
    const cx = coordinates[2 * c];
    const [left, right] = stepsBetween(xs, Math.min(ax, bx, cx), Math.max(ax, bx, cx));
    if (left > right) continue;
    const ay = coordinates[2 * a + 1];
    const by = coordinates[2 * b + 1];
    const cy = coordinates[2 * c + 1];
    const [top, bottom] = stepsBetween(ys, Math.min(ay, by, cy), Math.max(ay, by, cy));
    const area = (bx - ax) * (cy - ay) - (cx - ax) * (by - ay);
    for (let row = top; row <= bottom; row++) {
      for (let column = left; column <= right; column++) {
        const ofB = ((xs[column] - ax) * (cy - ay) - (cx - ax) * (ys[row] - ay)) / area;
        const ofC = ((bx - ax) * (ys[row] - ay) - (xs[column] - ax) * (by - ay)) / area;
        if (!(ofB >= -ROUNDING && ofC >= -ROUNDING && ofB + ofC <= 1 + ROUNDING)) continue;
        result.values[row * xs.length + column] = flat
          ? (values[a] + values[b] + values[c]) / 3
          : values[a] + ofB * (values[b] - values[a]) + ofC * (values[c] - values[a]);
      }
    }
  }
  return result;
}

export function meshOrRefuse(mesh: Mesh): Mesh {
  if (mesh.corners.length > 0) return mesh;
  const { length } = mesh.values;
  throw new RangeError(
    length < 3
      ? `triangles need points in 3 places, and there ${length === 1 ? 'is 1' : 'are 2'}`
      : `all ${length} points lie on one line, and so make no triangle`,
  );
}

/**
 * Interpolates linearly within each Delaunay triangle, with no-data outside the triangles. Longitudes and latitudes
 * are taken as a plane.
 */
export function tin(points: readonly Point[], lattice: Lattice): Raster {
  return drawMesh(meshOrRefuse(triangulate(points)), lattice);
}
