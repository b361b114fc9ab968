import { orient2d } from 'robust-predicates';
import { boundsOf, type Polygon, type Position, type Ring } from './shape.js';

/** The number of a ring's positions that are tested, enough to outvote those where it touches another ring. */
const SAMPLES = 7;

export function closed(ring: Position[]): Ring {
  const first = ring[0];
  const last = ring[ring.length - 1];
  return first[0] === last[0] && first[1] === last[1] ? ring : [...ring, first];
}

/**
 * Tells whether an edge, given from its lower end, lies east of a point. A point on an edge counts as a little east
 * of it, and then a little north. The test is exact, so of two polygons that share an edge just one holds the
 * point.
 */
export function passesEast(
  x: number,
  y: number,
  lowX: number,
  lowY: number,
  highX: number,
  highY: number,
): boolean {
  if (y < lowY || y >= highY) return false;
  if (x < lowX === x < highX) return x < lowX;
  return orient2d(lowX, lowY, highX, highY, x, y) < 0;
}

/** Calls back with each edge, from its lower end. */
export function forEachEdge(rings: Ring[], visit: (low: Position, high: Position) => void): void {
  for (const ring of rings) {
    for (let end = 1; end < ring.length; end++) {
      if (ring[end - 1][1] < ring[end][1]) visit(ring[end - 1], ring[end]);
      else visit(ring[end], ring[end - 1]);
    }
  }
}

function holds(ring: Ring, [x, y]: Position): boolean {
  let isInside = false;
  forEachEdge([ring], (low, high) => (isInside = isInside !== passesEast(x, y, ...low, ...high)));
  return isInside;
}

/** Returns the area, which is positive if the ring runs anticlockwise. */
function signedArea(ring: Ring): number {
  const [, originY] = ring[0];
  let twice = 0;
  for (let end = 1; end < ring.length; end++)
    twice += (ring[end - 1][0] - ring[end][0]) * (ring[end - 1][1] + ring[end][1] - 2 * originY);
  return twice / 2;
}

/** Orients the outer ring anticlockwise and the holes clockwise, as GeoJSON requires. */
export function wound(polygon: Polygon): Polygon {
  return polygon.map((ring, index) => (signedArea(ring) > 0 === (index === 0) ? ring : ring.toReversed()));
}

/** Groups loose rings into polygons by containment, since not every writer follows a winding order. */
export function nested(rings: Ring[]): Polygon[] {
  const largestFirst = rings
    .map((ring) => ({ ring, box: boundsOf(ring), area: Math.abs(signedArea(ring)), polygon: [ring] }))
    .sort((a, b) => b.area - a.area);
  const outers = new Set<Polygon>();
  largestFirst.forEach(({ ring, box, polygon }, index) => {
    const step = Math.ceil(ring.length / SAMPLES);
    const samples = ring.filter((_, at) => at > 0 && (at - 1) % step === 0);
    const parent = largestFirst.findLast(
      (other, otherIndex) =>
        otherIndex < index &&
        other.box.every((side, at) => (at < 2 ? side <= box[at] : side >= box[at])) &&
        2 * samples.filter((position) => holds(other.ring, position)).length > samples.length,
    );
    if (parent && outers.has(parent.polygon)) parent.polygon.push(ring);
    else outers.add(polygon);
  });
  return [...outers];
}
