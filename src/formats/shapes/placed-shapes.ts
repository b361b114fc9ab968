// Converts a file's features to longitudes and latitudes, or to a linear layer's coordinates, with closed rings and no
// jump at the antimeridian.
import { isInDegrees, transformBetween, WGS84 } from '../../core/crs/crs.js';
import { unwrappedLine, unwrappedPolygon } from '../../core/geometry/antimeridian.js';
import { closed, nested, wound } from '../../core/geometry/rings.js';
import {
  FULL_CIRCLE,
  type Plane,
  type Polygon,
  type Position,
  type Shape,
} from '../../core/geometry/shape.js';
import { messageOf, quote } from '../../support/errors.js';
import type { Feature } from './feature.js';

/** The tolerance in degrees for reprojecting an edge that is straight in another system: about 10 cm. */
const TOLERANCE = 1e-6;
/** The same tolerance in metres, for a projected target system. */
const PROJECTED_TOLERANCE = 0.1;
const MOST_HALVINGS = 12;
const WGS84_WKT = /^GEOG(CS|CRS)\["(GCS_)?WGS[ _](19)?84"/;

const ADVICE = 'name its crs by an EPSG code or a proj string';

export function isWgs84(crs: string): boolean {
  return crs === WGS84 || WGS84_WKT.test(crs);
}

/** Names a coordinate system in a message. */
export function projectionName(crs: string): string {
  return quote(/^\w+\["([^"]*)"/.exec(crs)?.[1] ?? crs);
}

type Reprojection = (line: Position[]) => Position[];

/**
 * Makes a function that reprojects a line, and halves its edges where they bend. An edge gives the same points from
 * either end, so neighbouring shapes still share it exactly.
 */
function reprojection(crs: string, target = WGS84): Reprojection {
  const name = projectionName(crs);
  let convert: (x: number, y: number) => number[];
  try {
    convert = transformBetween(crs, target);
  } catch (error) {
    throw new Error(`its projection ${name} is unknown: ${messageOf(error)}; ${ADVICE}`, { cause: error });
  }
  const isRound = target === WGS84 || isInDegrees(target);
  const place = ([x, y]: Position): Position => {
    const [longitude, latitude] = convert(x, y);
    if (Number.isFinite(longitude + latitude)) return [longitude, latitude];
    throw new Error(`(${x}, ${y}) is no place in its projection ${name}; ${ADVICE}`);
  };
  function* between(from: Position, to: Position, ends: Position[], depth: number): Generator<Position> {
    const middle: Position = [(from[0] + to[0]) / 2, (from[1] + to[1]) / 2];
    const placed = place(middle);
    const [dx, dy] = [0, 1].map((axis) => placed[axis] - (ends[0][axis] + ends[1][axis]) / 2);
    // Across the antimeridian the mean of the ends is half a turn off.
    const across = isRound ? dx - 180 * Math.round(dx / 180) : dx;
    const isLong = isRound && Math.abs(ends[0][0] - ends[1][0]) > 90 && depth < 2;
    if (
      depth === MOST_HALVINGS ||
      (!isLong && Math.hypot(across, dy) <= (isRound ? TOLERANCE : PROJECTED_TOLERANCE))
    )
      return;
    yield* between(from, middle, [ends[0], placed], depth + 1);
    yield placed;
    yield* between(middle, to, [placed, ends[1]], depth + 1);
  }
  return (line) => {
    const placed = line.map(place);
    return placed.flatMap((position, end) =>
      end === 0
        ? [position]
        : [...between(line[end - 1], line[end], [placed[end - 1], position], 0), position],
    );
  };
}

/** Checks that a line is in degrees. The limits are loose, since a grid of zones may overhang the edges of the map. */
function inDegrees(line: Position[]): Position[] {
  const wrong = line.find(([x, y]) => !(Math.abs(x) <= 1.5 * FULL_CIRCLE && Math.abs(y) <= 180));
  if (wrong) throw new Error(`(${wrong.join(', ')}) is no longitude and latitude; name its crs`);
  return line;
}

export interface Placing {
  /** The coordinate system that the file's shapes are in. */
  crs?: string;
  /** The plane of a linear layer. Shapes are reprojected onto it only if both coordinate systems are known. */
  plane?: Plane;
  /** Is called with each line in degrees, before any jump at the antimeridian is undone. */
  onLine: (line: Position[]) => void;
}

function projectionFor({ crs, plane }: Placing): Reprojection | undefined {
  if (plane) return crs && plane.crs && crs !== plane.crs ? reprojection(crs, plane.crs) : undefined;
  return crs === undefined || isWgs84(crs) ? inDegrees : reprojection(crs);
}

/**
 * Guesses the system of a file that names none. On a projected plane, this returns WGS 84 if all the coordinates could
 * be degrees. Otherwise it returns undefined, and the shapes are not reprojected.
 */
export function assumedCrs(
  features: readonly (Feature | undefined)[],
  plane: Plane | undefined,
): string | undefined {
  if (!plane?.crs || isInDegrees(plane.crs)) return undefined;
  const fits = (line: Position[]): boolean => line.every(([x, y]) => Math.abs(x) <= 180 && Math.abs(y) <= 90);
  const allFit = features.every(
    (feature) =>
      !feature || [...feature.polygons.flat(), ...(feature.looseRings ?? []), ...feature.lines].every(fits),
  );
  return allFit ? WGS84 : undefined;
}

export function shapePlacer(placing: Placing): (feature: Feature) => Shape {
  const { plane, onLine } = placing;
  const project = projectionFor(placing);
  const placeLine = (line: Position[]): Position[] => {
    const placed = project?.(line) ?? line;
    if (!plane) onLine(placed);
    return placed;
  };
  const placeRings = (rings: Position[][]): Polygon =>
    rings
      .filter(({ length }) => length > 0)
      .map((ring) => {
        if (closed(ring).length < 4) throw new Error('a ring has fewer than three corners');
        return placeLine(closed(ring));
      });
  const unwrap = (polygon: Polygon): Polygon => (plane ? polygon : unwrappedPolygon(polygon));
  return ({ polygons, looseRings = [], lines }) => ({
    polygons: [
      ...polygons.map(placeRings).flatMap((rings) => (rings.length > 0 ? [unwrap(rings)] : [])),
      ...nested(placeRings(looseRings).flatMap((ring) => unwrap([ring]))),
    ].map(wound),
    lines: lines
      .filter(({ length }) => length > 0)
      .map((line) => (plane ? placeLine(line) : unwrappedLine(placeLine(line)))),
  });
}
