import { createWriteStream, existsSync, mkdirSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { CACHE } from '../stack/jars.js';
import { PROJECT_ROOT } from '../stack/stack.js';

export const WORKLOADS = ['postal', 'city'] as const;

/** `scattered` is spread evenly over the globe. */
export type Workload = (typeof WORKLOADS)[number] | 'scattered';

export type NextPoint = () => [lon: number, lat: number];

const POINTS_PER_PIECE = 10_000;

/** Marsaglia's xorshift128, whose period is far beyond the longest run. Never 0, so its logarithm is finite. */
export function seededRandom(): () => number {
  const state = Int32Array.of(123456789, 362436069, 521288629, 88675123);
  return () => {
    const mixed = state[0] ^ (state[0] << 11);
    for (let word = 0; word < 3; word++) state[word] = state[word + 1];
    state[3] ^= (state[3] >>> 19) ^ mixed ^ (mixed >>> 8);
    return ((state[3] >>> 0) + 0.5) / 2 ** 32;
  };
}

/** Longitudes and latitudes in turn. */
function postalCodes(): number[] {
  const text = readFileSync(join(PROJECT_ROOT, 'node_modules/vega-datasets/data/zipcodes.csv'), 'utf8');
  const rows = text
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => line.split(','));
  return rows.flatMap(([, latitude, longitude]) => [Number(longitude), Number(latitude)]);
}

/** The same endless points on every call, rounded to six decimals so that every format holds them exactly. */
export function pointsOf(workload: Workload): NextPoint {
  const random = seededRandom();
  const centres = Float64Array.from(workload === 'postal' ? postalCodes() : [-73.98, 40.75]);
  const sigma = workload === 'postal' ? 0.02 : 0.05;
  const round = (degrees: number): number => Math.round(degrees * 1e6) / 1e6;
  if (workload === 'scattered')
    return () => [round(360 * random() - 180), round((Math.asin(2 * random() - 1) * 180) / Math.PI)];
  return () => {
    const at = 2 * Math.floor(random() * (centres.length / 2));
    const distance = sigma * Math.sqrt(-2 * Math.log(random()));
    const angle = 2 * Math.PI * random();
    return [
      round(centres[at] + distance * Math.cos(angle)),
      round(centres[at + 1] + distance * Math.sin(angle)),
    ];
  };
}

/** The path of a workload as CSV, which is written once and kept. */
export async function csvFile(workload: Workload, points: number): Promise<string> {
  const path = join(CACHE, 'bench', `${workload}-${points}.csv`);
  if (existsSync(path)) return path;
  mkdirSync(join(CACHE, 'bench'), { recursive: true });
  const next = pointsOf(workload);
  function* pieces(): Generator<string> {
    yield 'lon,lat\n';
    for (let left = points; left > 0; left -= POINTS_PER_PIECE) {
      yield Array.from({ length: Math.min(left, POINTS_PER_PIECE) }, () => `${next().join()}\n`).join('');
    }
  }
  await pipeline(pieces(), createWriteStream(`${path}.part`));
  renameSync(`${path}.part`, path);
  return path;
}
