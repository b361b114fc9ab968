// An edge that spans more than 180 degrees goes the short way round, so its line continues past the map's border.
import { boundsOf, FULL_CIRCLE, type Polygon, type Position, type Ring } from './shape.js';

/**
 * Returns the shift in longitude (0 or ±360) that takes the edge ending at `end` the short way round. An edge that
 * spans the whole map, between two edges along the map's borders, is taken as drawn.
 */
function turnOf(line: Position[], end: number): number {
  const from = line[end - 1][0];
  const to = line[end][0];
  // A longitude below -180 already continues past the border, so the edge is taken as drawn.
  if (Math.abs(to - from) <= 180 || Math.min(from, to) < -180) return 0;
  const before = line.at(end > 1 ? end - 2 : -2);
  const after = line.at(end + 1 < line.length ? end + 1 : 1);
  const isDrawnAcross = Math.abs(to - from) === FULL_CIRCLE && before?.[0] === from && after?.[0] === to;
  return isDrawnAcross ? 0 : Math.sign(from - to) * FULL_CIRCLE;
}

/** Tells whether any edge is taken across the antimeridian although it may have been meant to go the long way. */
export function crossesInDoubt(line: Position[]): boolean {
  return line.some(
    ([x], end) => end > 0 && turnOf(line, end) !== 0 && Math.abs(x - line[end - 1][0]) < FULL_CIRCLE,
  );
}

function shifted(line: Position[], turn: number): Position[] {
  return turn === 0 ? line : line.map(([x, y]) => [x + turn, y]);
}

export function unwrappedLine(line: Position[]): Position[] {
  let turn = 0;
  return line.map((position, end) => {
    if (end > 0) turn += turnOf(line, end);
    return turn === 0 ? position : [position[0] + turn, position[1]];
  });
}

const turnsOf = (line: Position[]): number =>
  Math.round((line[line.length - 1][0] - line[0][0]) / FULL_CIRCLE);

/**
 * Closes a line that circles the globe. The ring encloses the band between `line` and `other`, or the nearer pole
 * if there is no other line.
 */
function closedRoundPole(line: Position[], other: Position[] | undefined): Ring {
  const [first] = line[0];
  const [last] = line[line.length - 1];
  if (!other) {
    const [, south, , north] = boundsOf(line);
    const pole = south + north < 0 ? -90 : 90;
    return [...line, [last, pole], [first, pole], line[0]];
  }
  const back = turnsOf(other) === turnsOf(line) ? other.toReversed() : other;
  return [...line, ...shifted(back, FULL_CIRCLE * Math.round((last - back[0][0]) / FULL_CIRCLE)), line[0]];
}

export function unwrappedPolygon(polygon: Polygon): Polygon {
  const lines = polygon.map(unwrappedLine);
  const round = lines.filter((line) => turnsOf(line) !== 0);
  const others = lines.filter((line) => turnsOf(line) === 0);
  const [outer, ...holes] = round.length > 0 ? [closedRoundPole(round[0], round.at(1)), ...others] : others;
  const middleOf = (ring: Ring): number => {
    const [west, , east] = boundsOf(ring);
    return (west + east) / 2;
  };
  const middle = holes.length > 0 ? middleOf(outer) : 0;
  return [
    outer,
    ...holes.map((hole) => shifted(hole, FULL_CIRCLE * Math.round((middle - middleOf(hole)) / FULL_CIRCLE))),
  ];
}
