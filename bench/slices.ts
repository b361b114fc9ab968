import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { range } from '../src/support/arrays.js';
import { tiletide } from './processes.js';
import { check, figure, median, printTable, repeat, spread } from './report.js';
import type { Setting } from './setting.js';
import { pointsOf } from './workloads.js';

const SLICES = 1100;
const ASKED_SLICES = 1000;
const POINTS_PER_SLICE = 1000;
const REQUESTS = 100;
const HOUR_MS = 3_600_000;
const START = Date.UTC(2024, 0, 1);
/** The eastern United States. */
const LEVELS = '0-3';
const TILE = '3/2/3';

const intervalOf = (first: number, length: number): string =>
  [first, first + length].map((hour) => new Date(START + hour * HOUR_MS).toISOString()).join('/');

/** The median time of a tile, in milliseconds. Each interval starts an hour later, so that all raggednesses occur. */
async function timeOf(tile: string, length: number): Promise<number> {
  const times: number[] = [];
  for (const first of range(REQUESTS)) {
    const started = performance.now();
    const response = await fetch(`${tile}time=${intervalOf(first, length)}`);
    await response.arrayBuffer();
    times.push(performance.now() - started);
    check('the status of a tile', response.status, 200);
  }
  return median(times);
}

export async function slices(setting: Setting): Promise<void> {
  const next = pointsOf('postal');
  const rows = range(SLICES * POINTS_PER_SLICE).map(
    (point) => `${next().join()},${START + Math.floor(point / POINTS_PER_SLICE) * HOUR_MS}\n`,
  );
  const csv = join(setting.folder, 'timed.csv');
  writeFileSync(csv, `lon,lat,t\n${rows.join('')}`);
  const { name, file } = setting.layer({ levels: LEVELS, time: { field: 't', slice: '1h' } });
  const data = join(setting.folder, name);
  const stores = {
    SQLite: { data },
    Cassandra: { data, cassandra: (await setting.cluster()).options.cassandra },
  };

  const table: string[][] = [];
  for (const [store, options] of Object.entries(stores)) {
    await tiletide(['build', file, csv], options).finished;
    for (const [answer, ending] of [
      ['PNG', 'png?rescale=1,1000&'],
      ['PNG with a fitted scale', 'png?'],
      ['JSON', 'json?'],
    ]) {
      const rounds = await repeat(setting.runs, async () => {
        const server = tiletide(['serve', '--port', '0', '--tile-cache', '1MiB'], options);
        const tile = `${(await server.prints(/http\S+/))[0]}/layers/${name}/tiles/${TILE}.${ending}`;
        await timeOf(tile, ASKED_SLICES / 2);
        const times = [await timeOf(tile, 1), await timeOf(tile, ASKED_SLICES)];
        await server.stop();
        return times;
      });
      const [one, many] = [0, 1].map((column) => rounds.map((times) => times[column]));
      table.push([store, answer, spread(one), spread(many), figure(median(one) / median(many))]);
    }
  }
  printTable(
    `A tile from a server with the smallest cache, with ${POINTS_PER_SLICE} postal points to a slice, in milliseconds`,
    ['Store', 'Answer', 'One slice', `${ASKED_SLICES} slices`, 'Ratio'],
    table,
  );
}
