// How long a report of the fleet takes to reach a tile of a street, with a worker and a server as two processes.
import { EventEmitter, once } from 'node:events';
import { get } from 'node:http';
import { createInterface } from 'node:readline';
import { TILES } from '../src/core/pyramid/grid.js';
import { type TileAddress, tileId } from '../src/core/pyramid/tile-id.js';
import { Catalog } from '../src/model/catalog/catalog.js';
import { sharedTopic } from '../src/model/topics/topics.js';
import { StoredReader } from '../src/read/query/stored-reader.js';
import { range, sum } from '../src/support/arrays.js';
import { centreOf, FLEET_LAYER } from './fleet-records.js';
import { followEvents, Load, type Subject, tileOver } from './load.js';
import { tiletide } from './processes.js';
import { check, figure, percentile, printTable, repeat, spread } from './report.js';
import type { Setting } from './setting.js';

const LEVEL = 14;
const SECONDS = { warmUp: 15, measured: 60 };
/** The tile at the centre of each of these many cities is timed. */
const CASES = [
  { name: 'Watched', rate: 20_000, cities: 4, isWatched: true },
  { name: 'Not watched', rate: 4000, cities: 20, isWatched: false },
];

/** Opens an event stream for each tile, as a map that shows it would. The streams end with the server. */
export function watch(layerUrl: string, watched: TileAddress[]): Subject['announced'] {
  const named = new Set<string>();
  const news = new EventEmitter();
  for (const { z, x, y } of watched) {
    const bbox = TILES.boundsOf({ left: x, right: x, top: y, bottom: y }, z);
    get(`${layerUrl}/events?zoom=${z}&bbox=${bbox.join()}`, (response) =>
      createInterface(response)
        .on('error', () => undefined)
        .on('line', (line) => {
          if (line.includes(`"z":${z},"x":${x},"y":${y},`)) news.emit('tile', named.add(`${x}/${y}`));
        }),
    );
  }
  return async (tiles) => {
    if (named.size === 0)
      await once(news, 'tile', { signal: AbortSignal.timeout(200) }).catch(() => undefined);
    return tiles.filter(({ x, y }) => named.delete(`${x}/${y}`));
  };
}

async function measure(
  setting: Setting,
  { rate, cities, isWatched }: (typeof CASES)[number],
): Promise<number[]> {
  const { options, services } = await setting.cluster();
  const tiles = range(cities).map((city) => tileOver(centreOf(city), LEVEL));
  const load = new Load(services, rate, tiles);
  const { name, file } = setting.layer({
    ...FLEET_LAYER,
    source: { topic: await load.createTopic('fleet', 'json') },
  });
  const worker = tiletide(['run', file, '--window', '250ms'], options);
  await worker.prints(/reading/);
  const server = tiletide(['serve', '--port', '0'], options);
  const layerUrl = `${(await server.prints(/http\S+/))[0]}/layers/${name}`;
  const reader = await StoredReader.open(
    services.store,
    (await new Catalog(services.store).layer(name)).generation,
  );
  const period = reader.at(
    [-1, 10].map((minutes) => new Date(Date.now() + minutes * 60_000).toISOString()).join('/'),
  );

  // A picture shows only means, so the records are counted in the store, while the picture is fetched as a map would.
  async function totalOf({ z, x, y }: TileAddress): Promise<number> {
    const [found, picture] = await Promise.all([
      period.tiles([tileId(z, x, y)]),
      isWatched ? fetch(`${layerUrl}/tiles/${z}/${x}/${y}.png?rescale=0,25`) : undefined,
    ]);
    await picture?.arrayBuffer();
    check('the status of a tile', picture?.status ?? 200, 200);
    const bins = found.at(0)?.bins();
    return bins ? sum(range(bins.length).map((bin) => bins.states[2 * bin])) : 0;
  }
  const announced = isWatched
    ? watch(layerUrl, tiles)
    : await followEvents(services, sharedTopic(options.namespace, 'tile-changed').name);
  const perTile = await load.run({ announced, totalOf }, SECONDS.warmUp, SECONDS.measured);
  const [{ cpuSeconds, seconds }] = await Promise.all([worker.stop(), server.stop()]);
  const delays = perTile.flatMap((some) => [...some]);
  return [
    ...[0.5, 0.99, 1].map((share) => percentile(delays, share)),
    (100 * cpuSeconds) / seconds,
    delays.length,
  ];
}

export async function fleetFreshness(setting: Setting): Promise<void> {
  const rows: string[][] = [];
  for (const each of CASES) {
    const runs = await repeat(setting.runs, () => measure(setting, each));
    rows.push([
      each.name,
      figure(each.rate),
      ...runs[0].map((_, column) => spread(runs.map((run) => run[column]))),
    ]);
  }
  printTable(
    `From produced to readable, in tiles of level ${LEVEL} of the fleet`,
    ['Tiles', 'Records a second', 'Median ms', 'p99 ms', 'Most ms', "Worker's % of a core", 'Records timed'],
    rows,
  );
}
