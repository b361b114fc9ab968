// A slow and plain tiler that shares nothing with the product: every point is projected anew on every
// level, by the textbook formula, and every bin keeps all of its values.
import { readFileSync } from 'node:fs';

export const POSTAL_CODES = new URL('../../node_modules/vega-datasets/data/zipcodes.csv', import.meta.url)
  .pathname;

export function postalCodes() {
  const [header, ...rows] = readFileSync(POSTAL_CODES, 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.split(','));
  return rows.map((row) => ({
    x: Number(row[header.indexOf('longitude')]),
    y: Number(row[header.indexOf('latitude')]),
  }));
}

const total = (values) => values.reduce((a, b) => a + b, 0);
const average = (values) => total(values) / values.length;

const FINISH = {
  count: (values) => [values.length],
  sum: (values) => [total(values)],
  min: (values) => [Math.min(...values)],
  max: (values) => [Math.max(...values)],
  mean: (values) => [average(values)],
  stats: (values) => {
    const mean = average(values);
    const variance = average(values.map((value) => (value - mean) ** 2));
    return [values.length, total(values), Math.min(...values), Math.max(...values), mean, variance];
  },
};

/** Rows of `[z, x, y, col, row, ...outputs]`, in the order of an export. The aggregate is a name, or a function. */
export function referenceRows(
  points,
  { levels, aggregate = 'count', bins: [width, height] = [256, 256], bounds = undefined },
) {
  const valuesByBin = new Map();
  for (const z of levels) {
    const columns = width * 2 ** z;
    const rows = height * 2 ** z;
    const step = (fraction, steps) => Math.min(steps - 1, Math.floor(fraction * steps));
    for (const { x, y, v } of points) {
      const phi = (y * Math.PI) / 180;
      const column = step(bounds ? (x - bounds[0]) / (bounds[2] - bounds[0]) : (x + 180) / 360, columns);
      const row = bounds
        ? rows - 1 - step((y - bounds[1]) / (bounds[3] - bounds[1]), rows)
        : step((1 - Math.log(Math.tan(phi) + 1 / Math.cos(phi)) / Math.PI) / 2, rows);
      const key = [
        z,
        Math.floor(column / width),
        Math.floor(row / height),
        column % width,
        row % height,
      ].join();
      if (!valuesByBin.has(key)) valuesByBin.set(key, []);
      valuesByBin.get(key).push(v);
    }
  }
  return [...valuesByBin]
    .map(([key, values]) => [...key.split(',').map(Number), ...(FINISH[aggregate] ?? aggregate)(values)])
    .sort((a, b) => a[0] - b[0] || a[1] - b[1] || a[2] - b[2] || a[3] - b[3] || a[4] - b[4]);
}

/** What `status` should say of each level, for rows with one output. */
export function referenceLevels(rows) {
  const levels = {};
  const tiles = new Set();
  for (const [z, x, y, , , value] of rows) {
    const level = (levels[z] ??= { min: value, max: value, tiles: 0, bins: 0 });
    level.min = Math.min(level.min, value);
    level.max = Math.max(level.max, value);
    level.bins++;
    if (!tiles.has(`${z}/${x}/${y}`)) level.tiles++;
    tiles.add(`${z}/${x}/${y}`);
  }
  return levels;
}

export const upTo = (last) => Array.from({ length: last + 1 }, (_, z) => z);
