// The fleet from a topic and from a file, against ClickHouse.
import { rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { openStore } from '../src/apps/library/connect.js';
import type { LayerStatus } from '../src/apps/library/index.js';
import { Catalog } from '../src/model/catalog/catalog.js';
import { StoredReader } from '../src/read/query/stored-reader.js';
import { sum } from '../src/support/arrays.js';
import { FLEET_LAYER, FLEET_PROTO, fleetFile, fleetParquet, WHOLE_FLEET } from './fleet-records.js';
import { checkAgainstOurs, type PeerResult, pythonPeer, resultOf, type Totals } from './peers.js';
import { type Finished, tiletide } from './processes.js';
import { check, figure, printTable, repeat, spread } from './report.js';
import { type Setting, uniqueName } from './setting.js';
import { filledTopic, type Format } from './topics.js';
import { csvFile } from './workloads.js';

/** Of `--points`, so that the defaults are 3 million records of the fleet, and 200,000 scattered points. */
const SHARES = { fleet: 0.3, scattered: 0.02 };
export const FLEET_SHARE = SHARES.fleet;
const LEVELS = 15;

export interface FleetTotals extends Totals {
  accepted: number;
  /** The sum of the accepted records' speeds. */
  speeds: number;
}

export type Run = Finished & { bytes?: number };

export async function statusOf(name: string, options: Record<string, string>): Promise<LayerStatus> {
  return JSON.parse((await tiletide(['status', name, '--json'], options).finished).stdout) as LayerStatus;
}

async function fleetTotals(
  name: string,
  records: number,
  options: Record<string, string>,
): Promise<FleetTotals> {
  const { accepted, filtered, levels } = await statusOf(name, options);
  const store = await openStore(options);
  const reader = await StoredReader.open(store, (await new Catalog(store).layer(name)).generation);
  const [top] = await reader.at(undefined).tiles([0]);
  await store.close();
  // The state of a mean is its count and its sum.
  const bins = top.bins();
  const [count, speeds] = [0, 1].map((part) =>
    sum(
      bins.states.subarray(0, bins.stateSize * bins.length).filter((_, at) => at % bins.stateSize === part),
    ),
  );
  check(`the records of ${name}`, [accepted + filtered, count], [records, accepted]);
  const all = Object.values(levels);
  return {
    accepted,
    speeds,
    tiles: sum(all.map(({ tiles }) => tiles)),
    bins: sum(all.map(({ bins }) => bins)),
  };
}

/** `keys` are added to the fleet's layer. */
export async function workerOnce(
  setting: Setting,
  format: Format,
  records: number,
  keys = {},
): Promise<Run & FleetTotals> {
  const { options } = await setting.cluster();
  const topic = await filledTopic(setting, 'fleet', format, records);
  const proto = format === 'protobuf' ? join(setting.folder, 'fleet.proto') : undefined;
  if (proto) writeFileSync(proto, FLEET_PROTO);
  const { name, file } = setting.layer({ ...FLEET_LAYER, ...keys, source: { topic, format, proto } });
  const finished = await tiletide(['run', file, '--until-caught-up'], options).finished;
  return { ...finished, ...(await fleetTotals(name, records, options)) };
}

export async function buildOnce(
  setting: Setting,
  records: number,
  input: string,
  keys = {},
): Promise<Run & FleetTotals> {
  const { name, file } = setting.layer({ ...FLEET_LAYER, ...keys });
  const data = join(setting.folder, name);
  const finished = await tiletide(['build', file, input], { data }).finished;
  const totals = await fleetTotals(name, records, { data });
  const bytes = statSync(join(data, 'store.db')).size;
  rmSync(data, { recursive: true });
  return { ...finished, ...totals, bytes };
}

async function clickHouseOnce(
  setting: Setting,
  design: string,
  records: number,
  ours: FleetTotals[],
): Promise<Run> {
  const folder = join(setting.folder, uniqueName('clickhouse'));
  const peer = pythonPeer('clickhouse_fleet.py', [design, await fleetFile(WHOLE_FLEET, records), folder]);
  const result = (await resultOf(peer)) as PeerResult & { speeds: number };
  rmSync(folder, { recursive: true });
  for (const { tiles, bins, accepted, speeds } of ours) {
    checkAgainstOurs('ClickHouse', result, { tiles, bins }, LEVELS * accepted);
    check("the sum of ClickHouse's speeds", result.speeds.toFixed(1), speeds.toFixed(1));
  }
  return result;
}

export async function fleet(setting: Setting): Promise<void> {
  const records = setting.points * SHARES.fleet;
  // The servers warm up on this one.
  await workerOnce(setting, 'json', records);
  const rounds = await repeat(setting.runs, async (): Promise<Record<string, Run>> => {
    const ours = {
      'A worker, JSON': await workerOnce(setting, 'json', records),
      'A worker, Avro': await workerOnce(setting, 'avro', records),
      'A worker, Protobuf': await workerOnce(setting, 'protobuf', records),
      '`build`, NDJSON': await buildOnce(setting, records, await fleetFile(WHOLE_FLEET, records)),
      '`build`, Parquet': await buildOnce(setting, records, await fleetParquet(WHOLE_FLEET, records)),
    };
    const pyramid = await clickHouseOnce(setting, 'pyramid', records, Object.values(ours));
    const raw = await clickHouseOnce(setting, 'raw', records, Object.values(ours));
    return { ...ours, 'ClickHouse, the pyramid': pyramid, 'ClickHouse, raw rows': raw };
  });
  const rows = Object.keys(rounds[0]).map((who) => {
    const column = (of: (run: Run, pyramid: Run) => number): string =>
      spread(rounds.map((round) => of(round[who], round['ClickHouse, the pyramid'])));
    const isStored = rounds[0][who].bytes !== undefined;
    return [
      who,
      column(({ cpuSeconds }) => records / cpuSeconds / 1000),
      column((run, pyramid) => pyramid.cpuSeconds / run.cpuSeconds),
      column(({ seconds }) => seconds),
      column((run, pyramid) => pyramid.seconds / run.seconds),
      isStored ? column(({ bytes = NaN }) => bytes / 1e6) : '',
      who.startsWith('ClickHouse') ? '' : column(({ peakMiB }) => peakMiB),
    ];
  });
  printTable(
    `${figure(records)} records of the fleet`,
    ['Who', 'Thousand records a CPU second', 'Ratio', 'Seconds', 'Ratio', 'Stored MB', 'Peak MiB'],
    rows,
  );
}

export async function fleetMemory(setting: Setting): Promise<void> {
  const rows: string[][] = [];
  for (const records of [1, 10].map((times) => times * setting.points * SHARES.fleet)) {
    const runs = await repeat(setting.runs, () => workerOnce(setting, 'json', records));
    const columns = (['seconds', 'cpuSeconds', 'peakMiB'] as const).map((key) =>
      spread(runs.map((run) => run[key])),
    );
    rows.push([figure(records / 1e6), ...columns]);
  }
  printTable('A worker on the fleet', ['Million records', 'Seconds', 'CPU seconds', 'Peak MiB'], rows);
}

/** Nearly every point has a tile to itself. */
export async function scattered(setting: Setting): Promise<void> {
  const points = setting.points * SHARES.scattered;
  const { options } = await setting.cluster();
  const topic = await filledTopic(setting, 'scattered', 'json', points);
  const ways: Record<string, (file: string, name: string) => Promise<[string[], Record<string, string>]>> = {
    'A worker, from Kafka to Cassandra': (file) =>
      Promise.resolve([['run', file, '--until-caught-up'], options]),
    'A worker, embedded': async (file, name) => {
      const data = join(setting.folder, name);
      await tiletide(['publish', topic, await csvFile('scattered', points)], { data }).finished;
      return [['run', file, '--until-caught-up'], { data }];
    },
    '`build`, embedded': async (file, name) => [
      ['build', file, await csvFile('scattered', points)],
      { data: join(setting.folder, name) },
    ],
  };
  const rows: string[][] = [];
  for (const [who, commandOf] of Object.entries(ways)) {
    const runs = await repeat(setting.runs, async () => {
      const { name, file } = setting.layer({ source: { topic }, levels: undefined, zones: { h3: 10 } });
      const [args, store] = await commandOf(file, name);
      const { cpuSeconds } = await tiletide(args, store).finished;
      check(`the points of ${name}`, (await statusOf(name, store)).accepted, points);
      return cpuSeconds;
    });
    rows.push([who, spread(runs)]);
  }
  printTable(`${figure(points)} points scattered over the globe, into h3: 10`, ['Who', 'CPU seconds'], rows);
}
