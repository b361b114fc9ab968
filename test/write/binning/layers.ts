// A layer for each index and each aggregate, and records that they all can read.
import { fileURLToPath } from 'node:url';
import { TOPICS } from '../../../examples/topics/topics.js';
import { randomPoints, seededRandom } from '../../support/helpers.js';

export const KINDS = ['bus', 'car', 'tram', 'bike'];

export function trips(count) {
  const random = seededRandom(9);
  const below = (limit) => Math.floor(random() * limit);
  return randomPoints(count, 9).map(({ x, y, v }) => ({
    x,
    y,
    v,
    w: below(3) === 0 ? null : below(100),
    x2: ((x + below(40) + 360 + 160) % 360) - 180,
    y2: y + below(20) - 10,
    kind: KINDS[below(4)],
    word: `w${Math.floor(400 * random() ** 4)}`,
    user: `u${below(5000)}`,
    ip: [10 + below(3), below(256), below(4), below(256)].join('.'),
    day: new Date(Date.UTC(2024, 0, 1 + below(300))).toISOString(),
    east: 400_000 + below(200_000),
    north: 5_000_000 + below(500_000),
    topic: TOPICS[below(TOPICS.length)],
  }));
}

export const TOPICS_MODULE = fileURLToPath(new URL('../../../examples/topics/topics.js', import.meta.url));
export const MIRROR_MODULE = fileURLToPath(new URL('mirror.js', import.meta.url));
export const messageOf = ({ x, y, topic, kind }) => `${x}\t${y}\tA ${kind}, and ${topic}!`;

const POINTS = { x: 'x', y: 'y', levels: '0-4', bins: 16 };
const segments = (index, rest = {}) => ({
  ...POINTS,
  index: { type: 'segment', x2: 'x2', y2: 'y2', ...index },
  ...rest,
});

export const LAYERS = {
  filtered: { ...POINTS, where: 'kind != "bus" and w >= 10', value: { aggregate: 'stats', field: 'v' } },
  projected: { ...POINTS, x: 'east', y: 'north', crs: 'EPSG:32633' },
  strip: {
    index: 'strip',
    x: 'day',
    levels: '0-4',
    fields: { day: 'date' },
    projection: { type: 'linear', bounds: [Date.UTC(2024, 0, 1), Date.UTC(2025, 0, 1)] },
  },
  ipv4: { index: { type: 'ipv4', field: 'ip' }, levels: '0-6', bins: 16 },
  lines: segments({}, { value: { aggregate: 'max', field: 'v' } }),
  faded: segments({ maxBins: 8, ends: true }, { bins: 8 }),
  arcs: segments({ arcs: true, directed: true, minBins: 2 }),
  'log-sum': { ...POINTS, value: { aggregate: 'log-sum', field: 'v', base: 10 } },
  series: { ...POINTS, value: { aggregate: 'series', of: 'mean', fields: ['w', 'v'] } },
  keyed: { ...POINTS, value: { aggregate: 'series', key: 'kind', keys: ['car', 'bus'], field: 'v' } },
  categories: { ...POINTS, value: { aggregate: 'categories', field: 'kind', categories: ['car', 'bus'] } },
  top: { ...POINTS, bins: 1, value: { aggregate: 'top', field: 'word', n: 5, keep: 30 } },
  distinct: { ...POINTS, bins: 2, value: { aggregate: 'distinct', field: 'user' } },
  quantiles: { ...POINTS, bins: 2, value: { aggregate: 'quantiles', field: 'v', quantiles: [0.5, 0.07, 1] } },
  mirrored: {
    levels: '0-4',
    bins: 16,
    module: MIRROR_MODULE,
    fields: { x: 'double', y: 'double', w: 'int' },
  },
  topics: { ...POINTS, x: 'lon', y: 'lat', bins: 1, module: TOPICS_MODULE },
};

/** Rows of numbers, in which no-data is NaN, and any label or words stand as they are. */
export async function exportOf(tiletide, name) {
  let text = '';
  for await (const piece of tiletide.exportCsv(name)) text += piece;
  const [header, ...lines] = text.trim().split('\n');
  const cellOf = (cell) => (/^[a-z]/.test(cell) ? cell : parseFloat(cell));
  function rowOf(line) {
    const [, plain, words] = /^(.*?)(?:,"(.*)")?$/.exec(line);
    return [...plain.split(',').map(cellOf), ...(words ? [JSON.parse(words.replaceAll('""', '"'))] : [])];
  }
  return { header, rows: lines.map(rowOf) };
}
