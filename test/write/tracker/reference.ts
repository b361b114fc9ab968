// What state by id should come to, worked out from all the records at once. It shares nothing with the product.
import { seededRandom } from '../../support/helpers.js';

export const T0 = Date.UTC(2026, 2, 1, 12);
const KINDS = ['bus', 'van', 'tram'];

/** Each vehicle reports at its own times, now and then after a long pause. The speeds are quarters, whose sums are exact. */
export function fleet({ vehicles, reports, seed, start = T0, step = 0.3 }) {
  const random = seededRandom(seed);
  return Array.from({ length: vehicles }, (_, vehicle) => {
    let x = random() * 60 - 30;
    let y = random() * 60 - 30;
    let t = start;
    return Array.from({ length: reports }, (_, report) => ({
      id: `v${vehicle}`,
      event: `v${vehicle}/${report}`,
      t: (t += 1000 * (random() < 0.1 ? 200 : 1 + Math.floor(random() * 30))),
      x: (x += step * (random() - 0.5)),
      y: (y += step * (random() - 0.5)),
      v: Math.floor(random() * 200) / 4,
      kind: KINDS[Math.floor(random() * 3)],
      state: ['moving', 'moving', 'moving', 'parked', 'gone'][Math.floor(random() * 5)],
    }));
  }).flat();
}

/** Sends a third of the records twice, and all in a random order. */
export function shuffledWithRepeats(records, seed) {
  const random = seededRandom(seed + 1);
  return [...records, ...records.filter(() => random() < 1 / 3)]
    .map((record) => [random(), record])
    .sort(([a], [b]) => a - b)
    .map(([, record]) => record);
}

function byId(records) {
  const lists = new Map();
  for (const record of records.toSorted((a, b) => a.t - b.t)) {
    if (!lists.has(record.id)) lists.set(record.id, []);
    if (lists.get(record.id).at(-1)?.t !== record.t) lists.get(record.id).push(record);
  }
  return [...lists.values()];
}

export const latestOf = (records) =>
  byId(records)
    .map((list) => list.at(-1))
    .sort((a, b) => (a.id < b.id ? -1 : 1));

export const distinctBy = (records, key) => [
  ...new Map(records.map((record) => [record[key], record])).values(),
];

/** Each segment is its later report, with the earlier one's place as `x2` and `y2`. */
export const segmentsOf = (records, maxGapMs) =>
  byId(records).flatMap((list) =>
    list
      .slice(1)
      .flatMap((end, at) =>
        end.t - list[at].t <= maxGapMs ? [{ ...end, x2: list[at].x, y2: list[at].y }] : [],
      ),
  );

/** Gives a point at the centre of each bin of one level that Bresenham's line of a segment passes. */
export function pointsAlong(segments, z, side = 256) {
  const bins = side * 2 ** z;
  const columnOf = (x) => Math.floor(((x + 180) / 360) * bins);
  const rowOf = (y) => Math.floor(((1 - Math.asinh(Math.tan((y * Math.PI) / 180)) / Math.PI) / 2) * bins);
  const centreOf = (column, row) => ({
    x: ((column + 0.5) / bins) * 360 - 180,
    y: (Math.atan(Math.sinh(Math.PI * (1 - (2 * (row + 0.5)) / bins))) * 180) / Math.PI,
  });
  return segments.flatMap((segment) => {
    const ends = [
      [columnOf(segment.x), rowOf(segment.y)],
      [columnOf(segment.x2), rowOf(segment.y2)],
    ];
    const isSteep = Math.abs(ends[1][1] - ends[0][1]) > Math.abs(ends[1][0] - ends[0][0]);
    const [[a0, b0], [a1, b1]] = ends
      .map((end) => (isSteep ? end.toReversed() : end))
      .sort((p, q) => p[0] - q[0]);
    const points = [];
    for (let a = a0, b = b0, error = (a1 - a0) >> 1; a <= a1; a++) {
      points.push({ ...segment, ...(isSteep ? centreOf(b, a) : centreOf(a, b)) });
      error -= Math.abs(b1 - b0);
      if (error >= 0) continue;
      b += Math.sign(b1 - b0);
      error += a1 - a0;
    }
    return points;
  });
}
