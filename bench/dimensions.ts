// What dimensions cost a worker, and how fast they give a filtered tile, against ClickHouse's raw rows.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { Tiletide } from '../src/apps/library/index.js';
import { range, sum } from '../src/support/arrays.js';
import { buildOnce, FLEET_SHARE, workerOnce } from './fleet.js';
import { centreOf, FILE_START, FLEET_LAYER, fleetFile, WHOLE_FLEET } from './fleet-records.js';
import { tileOver } from './load.js';
import { pythonPeer, resultOf } from './peers.js';
import { tiletide } from './processes.js';
import { check, figure, median, printTable, repeat, spread } from './report.js';
import { type Setting, uniqueName } from './setting.js';

const DIMENSIONS = { dimensions: ['kind', 'operator'] };
const MINUTE_MS = 60_000;
const REQUESTS = 30;

interface Timed {
  ms: number;
  /** The number of bins in the last answer, and the sum of their values. */
  bins: number;
  total: number;
}

export async function dimensions(setting: Setting): Promise<void> {
  const records = setting.points * FLEET_SHARE;
  const input = await fleetFile(WHOLE_FLEET, records);
  // The servers warm up on this one.
  await workerOnce(setting, 'json', records);
  const rounds = await repeat(setting.runs, async () => [
    await workerOnce(setting, 'json', records),
    await workerOnce(setting, 'json', records, DIMENSIONS),
  ]);
  const builds = [
    await buildOnce(setting, records, input),
    await buildOnce(setting, records, input, DIMENSIONS),
  ];
  check('the bins with dimensions', builds[1].bins, builds[0].bins);
  printTable(
    `${figure(records)} records of the fleet, without dimensions and with [kind, operator]`,
    ['Layer', "A worker's thousand records a CPU second", 'Ratio', 'Stored MB', 'Ratio'],
    ['Without', 'With'].map((who, side) => [
      who,
      spread(rounds.map((round) => records / round[side].cpuSeconds / 1000)),
      spread(rounds.map((round) => round[0].cpuSeconds / round[side].cpuSeconds)),
      figure((builds[side].bytes ?? NaN) / 1e6),
      figure((builds[0].bytes ?? NaN) / (builds[side].bytes ?? NaN)),
    ]),
  );
}

/** Both sides answer in the process that asks, and neither keeps a tile from one question to the next. */
export async function filteredTiles(setting: Setting): Promise<void> {
  const records = 10 * setting.points * FLEET_SHARE;
  const input = await fleetFile(WHOLE_FLEET, records);
  const { name, file } = setting.layer({ ...FLEET_LAYER, ...DIMENSIONS });
  const data = join(setting.folder, name);
  await tiletide(['build', file, input], { data }).finished;
  // Each hour starts a minute later, so that they are ragged in every way.
  const intervals = range(REQUESTS).map((request) =>
    [request, request + 60].map((minute) => FILE_START + minute * MINUTE_MS),
  );
  const tiles = [0, 6, 10, 14].map((z) => ({ ...tileOver(centreOf(0), z), intervals }));

  const library = await Tiletide.open({ data });
  const ours: Timed[] = [];
  for (const tile of tiles) {
    const answers: Timed[] = [];
    for (const interval of [...intervals, ...intervals]) {
      const time = interval.map((end) => new Date(end).toISOString()).join('/');
      const started = performance.now();
      const { bins } = await library.tile(name, tile, { where: 'kind == "bus"', time });
      answers.push({
        ms: performance.now() - started,
        bins: bins.length,
        total: sum(bins.map((bin) => bin[2])),
      });
    }
    // The first half warms up.
    ours.push({ ...answers[answers.length - 1], ms: median(answers.slice(REQUESTS).map(({ ms }) => ms)) });
  }
  await library.close();
  rmSync(data, { recursive: true });

  const folder = join(setting.folder, uniqueName('clickhouse'));
  const peer = await resultOf(pythonPeer('clickhouse_filtered.py', [input, folder, JSON.stringify(tiles)]));
  rmSync(folder, { recursive: true });
  const rows = (peer as unknown as { tiles: Timed[] }).tiles.map((theirs, at) => {
    const contents = ({ bins, total }: Timed): unknown[] => [bins, total.toPrecision(6)];
    check(`ClickHouse's tile on level ${tiles[at].z}`, contents(theirs), contents(ours[at]));
    return [
      String(tiles[at].z),
      ...[ours[at].bins, ours[at].ms, theirs.ms, theirs.ms / ours[at].ms].map(figure),
    ];
  });
  printTable(
    `The buses of an hour in one tile, from ${figure(records)} records, in milliseconds`,
    ['Level', 'Bins', 'Tiletide', 'ClickHouse', 'Ratio'],
    rows,
  );
}
