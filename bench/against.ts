// Parts that time this checkout beside another, such as the last release, which `--against` names.
import { rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { range } from '../src/support/arrays.js';
import { PROJECT_ROOT } from '../stack/stack.js';
import { centreOf, FILE_START, FLEET_LAYER, fleetFile } from './fleet-records.js';
import { tileOver } from './load.js';
import { type Finished, tiletide } from './processes.js';
import { check, median, printTable, repeat, spread } from './report.js';
import { type Setting, uniqueName } from './setting.js';
import { filledTopic } from './topics.js';
import { csvFile, WORKLOADS } from './workloads.js';

const SMALL_FLEET = { vehicles: 200, cities: 2 };
const DAY_MINUTES = 1440;
const REPORTS_PER_MINUTE = 12;
const REQUESTS = 30;
/** A server that has not seen a client's last event reads the store, and not its cache. */
const UNSEEN_EVENT = '0.999999999999';

function checkoutsOf({ against }: Setting): string[] {
  return against ? [PROJECT_ROOT, against] : [PROJECT_ROOT];
}

/** Takes a figure of each checkout for each run. */
function columnsOf(runs: number[][]): string[] {
  const ratios = runs[0].length > 1 ? spread(runs.map(([ours, theirs]) => theirs / ours)) : '';
  return [spread(runs.map(([ours]) => ours)), ratios && spread(runs.map(([, theirs]) => theirs)), ratios];
}

async function inTurn<T>(items: string[], run: (item: string, index: number) => Promise<T>): Promise<T[]> {
  const results: T[] = [];
  for (const [index, item] of items.entries()) results.push(await run(item, index));
  return results;
}

/** The median, in milliseconds. Each interval ends a minute earlier, so that they are ragged in every way. */
async function timeOf(tile: string, minutes: number): Promise<number> {
  const times: number[] = [];
  for (const request of range(REQUESTS)) {
    const ends = [minutes, 0].map((before) => FILE_START + (DAY_MINUTES - request - before) * 60_000);
    const started = performance.now();
    const response = await fetch(
      `${tile}&time=${ends.map((time) => new Date(time).toISOString()).join('/')}`,
    );
    await response.arrayBuffer();
    times.push(performance.now() - started);
    check('the status of a tile', response.status, 200);
  }
  return median(times);
}

export async function againstFleetTiles(setting: Setting): Promise<void> {
  const records = await fleetFile(SMALL_FLEET, SMALL_FLEET.vehicles * REPORTS_PER_MINUTE * DAY_MINUTES);
  const [host] = (await setting.cluster()).options.cassandra.split('/');
  const { name, file } = setting.layer(FLEET_LAYER);
  const checkouts = checkoutsOf(setting);
  const rows: string[][] = [];
  for (const store of ['SQLite', 'Cassandra']) {
    const options = checkouts.map(() => ({
      data: join(setting.folder, uniqueName('data')),
      ...(store === 'Cassandra' && { cassandra: `${host}/${uniqueName('bench')}` }),
    }));
    await inTurn(
      checkouts,
      (checkout, side) => tiletide(['build', file, records], options[side], checkout).finished,
    );
    const servers = checkouts.map((checkout, side) =>
      tiletide(['serve', '--port', '0'], options[side], checkout),
    );
    const urls = await Promise.all(servers.map(async (server) => (await server.prints(/http\S+/))[0]));
    for (const z of [0, 10, 14]) {
      const { x, y } = tileOver(centreOf(0), z);
      for (const minutes of [15, DAY_MINUTES]) {
        const tile = `layers/${name}/tiles/${z}/${x}/${y}.png`;
        let round = 0;
        // The first round warms up. Each has another scale, so that none finds a drawn picture.
        const [, ...runs] = await repeat(setting.runs + 1, () =>
          inTurn(urls, (url) =>
            timeOf(`${url}/${tile}?since=${UNSEEN_EVENT}&rescale=0,${25 + round++}`, minutes),
          ),
        );
        rows.push([store, String(z), String(minutes), ...columnsOf(runs)]);
      }
    }
    await Promise.all(servers.map((server) => server.stop()));
  }
  printTable(
    'An uncached picture of a small fleet, in milliseconds',
    ['Store', 'Level', 'Minutes', 'This checkout', 'The other', 'Ratio'],
    rows,
  );
}

export async function againstPoints(setting: Setting): Promise<void> {
  const { points, runs } = setting;
  const { options } = await setting.cluster();
  const [host] = options.cassandra.split('/');
  const rows: string[][] = [];
  for (const workload of WORKLOADS) {
    const source = { topic: await filledTopic(setting, workload, 'avro', points), format: 'avro' };
    const csv = await csvFile(workload, points);
    const keyspaces = checkoutsOf(setting).map(() => `${host}/${uniqueName('bench')}`);
    const work = (checkout: string, side: number): Promise<Finished> =>
      tiletide(
        ['run', setting.layer({ source }).file, '--until-caught-up'],
        { ...options, cassandra: keyspaces[side] },
        checkout,
      ).finished;
    const build = async (checkout: string): Promise<Finished & { bytes: number }> => {
      const data = join(setting.folder, uniqueName('data'));
      const finished = await tiletide(['build', setting.layer().file, csv], { data }, checkout).finished;
      const bytes = statSync(join(data, 'store.db')).size;
      rmSync(data, { recursive: true });
      return { ...finished, bytes };
    };
    const workers = await repeat(runs, () => inTurn(checkoutsOf(setting), work));
    const builds = await repeat(runs, () => inTurn(checkoutsOf(setting), build));
    const row = <T>(what: string, results: T[][], of: (result: T) => number): number =>
      rows.push([workload, what, ...columnsOf(results.map((pair) => pair.map(of)))]);
    row('A worker: seconds', workers, ({ seconds }) => seconds);
    row('A worker: CPU seconds', workers, ({ cpuSeconds }) => cpuSeconds);
    row('`build`: seconds', builds, ({ seconds }) => seconds);
    row('`build`: stored MB', builds, ({ bytes }) => bytes / 1e6);
  }
  printTable('Plain points', ['Workload', 'Measure', 'This checkout', 'The other', 'Ratio'], rows);
}
