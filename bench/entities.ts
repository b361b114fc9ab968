// Where the fleet is now: how fast that catches up, how much memory it takes, and how soon a move shows.
import type { Tile } from '../src/apps/library/index.js';
import { TILES } from '../src/core/pyramid/grid.js';
import type { TileAddress } from '../src/core/pyramid/tile-id.js';
import { Catalog } from '../src/model/catalog/catalog.js';
import { isStreaming } from '../src/model/catalog/generation.js';
import { waitUntilCaughtUp } from '../src/model/state/progress.js';
import { pointsTopic } from '../src/model/topics/topics.js';
import { range, sum } from '../src/support/arrays.js';
import { FLEET_SHARE, statusOf } from './fleet.js';
import { watch } from './fleet-freshness.js';
import { centreOf, FLEET_LAYER, WHOLE_FLEET } from './fleet-records.js';
import { Load, tileOver } from './load.js';
import { resultOf, streamsPeer } from './peers.js';
import { type Finished, tiletide } from './processes.js';
import { check, figure, percentile, printTable, repeat, spread } from './report.js';
import { type Setting, uniqueName } from './setting.js';
import { filledTopic, type FleetStream, fleetStream, newTopic } from './topics.js';

const LEVEL = 14;
const { x, y, levels, where } = FLEET_LAYER;
const COUNT = { x, y, levels };
const ENTITIES = { ...COUNT, where, entities: { id: 'vehicle_id', time: 'ts', keep: ['speed', 'kind'] } };

/** Of `--points`, so that the default is 2 million ids. */
const IDS_SHARE = 0.2;
const REPORTS_AN_ID = 2;
const AFTER_THE_KILL = 4000;

const RATE = 20_000;
const SECONDS = { warmUp: 15, measured: 60 };
const PROBED_CITIES = 4;
const REPORTS_A_PROBE = 200;
/** A probe's speed is the number of its moves times this, which is far more than the speeds of a tile's vehicles. */
const PROBE_UNIT = 1e6;

async function catchUp(setting: Setting, topic: string, keys: object): Promise<Finished & { name: string }> {
  const { name, file } = setting.layer({ ...keys, source: { topic } });
  return {
    name,
    ...(await tiletide(['run', file, '--until-caught-up'], (await setting.cluster()).options).finished),
  };
}

/** Gives the sum of the columns and rows of all entities on the deepest level, which the peer must come to. */
async function checksumOf(setting: Setting, name: string): Promise<number> {
  const args = ['export', name, '--format', 'csv', '--levels', String(LEVEL)];
  const { stdout } = await tiletide(args, (await setting.cluster()).options).finished;
  const rows = stdout
    .trim()
    .split('\n')
    .slice(1)
    .map((row) => row.split(',').map(Number));
  return sum(rows.map(([, x, y, column, row, count]) => count * (256 * (x + y) + column + row)));
}

export async function entities(setting: Setting): Promise<void> {
  const records = setting.points * FLEET_SHARE;
  const { options, services } = await setting.cluster();
  const topic = await filledTopic(setting, 'fleet', 'json', records);
  // The servers warm up on this one.
  await catchUp(setting, topic, ENTITIES);
  const rounds = await repeat(setting.runs, async (): Promise<Record<string, Finished>> => {
    const count = await catchUp(setting, topic, COUNT);
    const ours = await catchUp(setting, topic, ENTITIES);
    const job = uniqueName('places');
    await services.log.ensureTopic(pointsTopic(job));
    const args = [options.kafka, topic, job, setting.folder, await checksumOf(setting, ours.name)];
    const theirs = await resultOf(await streamsPeer('StreamsPlaces.java', args));
    check('the entities of Kafka Streams', theirs.total, (await statusOf(ours.name, options)).entities);
    return { 'Tiletide, a plain count': count, 'Tiletide, entities': ours, 'Kafka Streams, a table': theirs };
  });
  const rows = Object.keys(rounds[0]).map((who) => {
    const column = (of: (run: Finished, count: Finished) => number): string =>
      spread(rounds.map((round) => of(round[who], round['Tiletide, a plain count'])));
    return [
      who,
      column(({ seconds }) => records / seconds / 1000),
      column((run, count) => count.seconds / run.seconds),
      column(({ cpuSeconds }) => records / cpuSeconds / 1000),
      column((run, count) => count.cpuSeconds / run.cpuSeconds),
      column(({ peakMiB }) => peakMiB),
    ];
  });
  printTable(
    `Catching up on ${figure(records)} reports of the fleet`,
    ['Who', 'Thousand a second', 'Ratio', 'Thousand a CPU second', 'Ratio', 'Peak MiB'],
    rows,
  );
}

/** The second worker starts as the first is killed, and is timed until later reports are in every tile. */
export async function entitiesTakeover(setting: Setting): Promise<void> {
  const vehicles = setting.points * IDS_SHARE;
  const { options, services } = await setting.cluster();
  const topic = await newTopic(services, fleetStream({ ...WHOLE_FLEET, vehicles }), 'json');
  await topic.send(REPORTS_AN_ID * vehicles);
  const runs = await repeat(setting.runs, async () => {
    const { name, file } = setting.layer({ ...ENTITIES, where: undefined, source: { topic: topic.name } });
    await tiletide(['add', file], options).finished;
    const { generation } = await new Catalog(services.store).layer(name);
    if (!isStreaming(generation)) throw new Error(`${name} does not stream`);
    const caughtUp = (): Promise<void> =>
      waitUntilCaughtUp(services, generation, AbortSignal.timeout(600_000));
    const first = tiletide(['run', name], options);
    await caughtUp();
    const killedAt = performance.now();
    const { peakMiB } = await first.stop('SIGKILL');
    const second = tiletide(['run', name], options);
    await topic.send(AFTER_THE_KILL);
    await caughtUp();
    const seconds = (performance.now() - killedAt) / 1000;
    const heir = await second.stop();
    const { entities, ids } = await statusOf(name, options);
    check('the entities', entities, vehicles);
    return [(ids?.bytes ?? NaN) / 2 ** 20, peakMiB, heir.peakMiB, seconds];
  });
  printTable(
    `One worker with ${figure(vehicles)} entities, and another that takes them over`,
    ['MiB of ids', 'Peak MiB of the first', 'Peak MiB of the second', 'Seconds from the kill'],
    [runs[0].map((_, column) => spread(runs.map((run) => run[column])))],
  );
}

/** Mixes the moves of one probe for each tile into the fleet's reports. */
function probedFleet(tiles: TileAddress[]): FleetStream {
  const { next } = fleetStream();
  let made = 0;
  let moves = 0;
  return {
    isWanted: ({ speed }) => speed >= PROBE_UNIT,
    next() {
      const report = next();
      if (++made % REPORTS_A_PROBE !== 0) return report;
      const probe = moves % tiles.length;
      const move = Math.floor(moves++ / tiles.length) + 1;
      const { z, x, y } = tiles[probe];
      const [lon, lat] = TILES.positionAt(x + 0.1 + (move % 50) / 62, y + 0.5, z);
      const position = { lon, lat, accuracy: 1 };
      return {
        ...report,
        vehicle_id: `probe-${probe}`,
        position,
        status: 'moving',
        speed: move * PROBE_UNIT,
      };
    },
  };
}

export async function entitiesFreshness(setting: Setting): Promise<void> {
  const { options, services } = await setting.cluster();
  const tiles = range(PROBED_CITIES).map((city) => tileOver(centreOf(city), LEVEL));
  const runs = await repeat(setting.runs, async () => {
    const load = new Load(services, RATE, tiles);
    const topic = await load.createTopic(probedFleet(tiles), 'json');
    const value = { aggregate: 'sum', field: 'speed' };
    const { name, file } = setting.layer({ ...ENTITIES, value, source: { topic } });
    const worker = tiletide(['run', file], options);
    await worker.prints(/reading/);
    const server = tiletide(['serve', '--port', '0'], options);
    const layerUrl = `${(await server.prints(/http\S+/))[0]}/layers/${name}`;
    async function totalOf({ z, x, y }: TileAddress): Promise<number> {
      const { bins } = (await (await fetch(`${layerUrl}/tiles/${z}/${x}/${y}.json`)).json()) as Tile;
      return Math.floor(Math.max(0, ...bins.map((bin) => bin[2])) / PROBE_UNIT + 0.5);
    }
    const perTile = await load.run(
      { announced: watch(layerUrl, tiles), totalOf },
      SECONDS.warmUp,
      SECONDS.measured,
    );
    const [{ cpuSeconds, seconds }] = await Promise.all([worker.stop(), server.stop()]);
    const delays = perTile.flatMap((some) => [...some]);
    return [percentile(delays, 0.5), percentile(delays, 0.99), (100 * cpuSeconds) / seconds, delays.length];
  });
  printTable(
    `From a move to a watched tile of level ${LEVEL}, at ${figure(RATE)} reports a second`,
    ['Median ms', 'p99 ms', "Worker's % of a core", 'Moves timed'],
    [runs[0].map((_, column) => spread(runs.map((run) => run[column])))],
  );
}
