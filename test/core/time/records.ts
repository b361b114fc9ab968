import { randomPoints, seededRandom } from '../../support/helpers.js';

export const HOUR = 3_600_000;
export const START = Date.parse('2024-03-01T00:00Z');
export const iso = (time) => new Date(time).toISOString();
export const hours = (from, to) => `${iso(START + from * HOUR)}/${iso(START + to * HOUR)}`;
export const TIMED = { name: 'p', x: 'x', y: 'y', levels: '0-3', time: { field: 't', slice: '1h' } };

/** In no order of time, over 1,200 hours. */
export function timedPoints(count, seed) {
  const random = seededRandom(seed + 100);
  return randomPoints(count, seed).map((point) => ({
    ...point,
    t: iso(START + Math.floor(random() * 1200 * HOUR)),
    kind: ['bus', 'tram', 'ferry'][Math.floor(random() ** 2 * 3)],
  }));
}

export const within = (points, from, to) =>
  points.filter(({ t }) => Date.parse(t) >= START + from * HOUR && Date.parse(t) < START + to * HOUR);

export const ndjson = (records) => records.map((record) => JSON.stringify(record)).join('\n');

/** One slice, a ragged few, whole roll-ups, and nearly all. */
export const INTERVALS = [
  [5, 6],
  [3, 14],
  [64, 192],
  [7, 1113],
];
