import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import cassandra from 'cassandra-driver';
import { Bins } from '../src/core/aggregate/bins.js';
import { type TileAddress, tileId } from '../src/core/pyramid/tile-id.js';
import { decodeTile } from '../src/core/tile/tile-codec.js';
import { Catalog } from '../src/model/catalog/catalog.js';
import { shapeOf } from '../src/model/layer/shape.js';
import { sharedTopic } from '../src/model/topics/topics.js';
import { readStatus } from '../src/read/query/status.js';
import { range, sum } from '../src/support/arrays.js';
import { sleep } from '../src/support/retry.js';
import { PROJECT_ROOT } from '../stack/stack.js';
import { freshnessChart, type Series } from './chart.js';
import { followEvents, Load, type Subject, tileOver } from './load.js';
import { kafkaStreams, totalsOf } from './peers.js';
import { tiletide, type Watched } from './processes.js';
import { figure, median, percentile, printTable, repeat, spread } from './report.js';
import type { Setting } from './setting.js';

const NEW_YORK = [-73.98, 40.75] as const;
const WINDOW_MS = 250;
const CITY = { warmUpSeconds: 10, seconds: 15, levels: [0, 12] };
const RATES = { Tiletide: [5000, 20_000, 100_000, 200_000], 'Kafka Streams': [5000, 10_000, 20_000] };
/** The two are compared at this rate, so it alone is run repeatedly. */
const COMPARED_RATE = 20_000;
const SUSTAINED = { rate: 100_000, minutes: 5, levels: range(5) };
/** A tile of the Kafka Streams peer is a list of 16-bit cells, each with a 32-bit count. */
const STREAMS_BIN_BYTES = 6;

interface Running extends Subject {
  process: Watched;
}

async function startTiletide(setting: Setting, topic: string): Promise<Running & { name: string }> {
  const { options, services } = await setting.cluster();
  const { name, file } = setting.layer({ source: { topic, format: 'avro' } });
  const worker = tiletide(['run', file, '--window', `${WINDOW_MS}ms`], options);
  await worker.prints(/reading/);
  const { id, definition } = (await new Catalog(services.store).layer(name)).generation;
  const { grid, aggregate } = shapeOf(definition);
  const bins = new Bins(aggregate);
  async function totalOf({ z, x, y }: TileAddress): Promise<number> {
    const [{ tile, data }] = await services.store.readTiles(id, [tileId(z, x, y)]);
    decodeTile(tile, data, grid.cells, bins);
    return sum(bins.states.subarray(0, bins.length));
  }
  const announced = await followEvents(services, sharedTopic(options.namespace, 'tile-changed').name);
  return { name, process: worker, announced, totalOf };
}

async function startStreams(setting: Setting, topic: string, client: cassandra.Client): Promise<Running> {
  const { peer, job } = await kafkaStreams(setting, topic, 1e12, { intervalMs: WINDOW_MS, commitMs: 100 });
  await peer.prints(/running/);
  async function totalOf({ z, x, y }: TileAddress): Promise<number> {
    const query = 'SELECT data FROM streams_tiles WHERE job = ? AND tile = ?';
    const { rows } = await client.execute(query, [job, z * 2 ** 48 + x * 2 ** 24 + y], { prepare: true });
    const data = (rows.at(0)?.data ?? Buffer.alloc(0)) as Buffer;
    let total = 0;
    for (let at = 2; at < data.length; at += STREAMS_BIN_BYTES) total += data.readInt32BE(at);
    return total;
  }
  return { process: peer, announced: await followEvents((await setting.cluster()).services, job), totalOf };
}

const worst = (delays: Float64Array[], share: number): number =>
  Math.max(...delays.map((level) => percentile(level, share)));

export async function freshness(setting: Setting): Promise<void> {
  const { options, services } = await setting.cluster();
  const [host, keyspace] = options.cassandra.split('/');
  const client = new cassandra.Client({ contactPoints: [host], keyspace, localDataCenter: 'datacenter1' });
  const series: Series[] = [];
  const rows: string[][] = [];
  for (const [name, rates] of Object.entries(RATES)) {
    const points: Series['points'] = [];
    for (const rate of rates) {
      const runs = await repeat(rate === COMPARED_RATE ? setting.runs : 1, async () => {
        const load = new Load(
          services,
          rate,
          CITY.levels.map((z) => tileOver(NEW_YORK, z)),
        );
        const topic = await load.createTopic('city', 'avro');
        const subject = await (name === 'Tiletide'
          ? startTiletide(setting, topic)
          : startStreams(setting, topic, client));
        const delays = await load.run(subject, CITY.warmUpSeconds, CITY.seconds);
        await subject.process.stop();
        return delays;
      });
      const [medians, tails] = [0.5, 0.99].map((share) => runs.map((delays) => worst(delays, share)));
      points.push([rate, median(tails)]);
      rows.push([name, figure(rate), spread(medians), spread(tails)]);
    }
    series.push({ name, points });
  }
  await client.shutdown();
  writeFileSync(join(PROJECT_ROOT, 'docs/freshness.svg'), freshnessChart(series));
  printTable(
    'From produce to an announced, readable tile, on city',
    ['Who', 'Points a second', 'Median ms', 'p99 ms'],
    rows,
  );
}

export async function sustained(setting: Setting): Promise<void> {
  const { options, services } = await setting.cluster();
  const { rate, minutes, levels } = SUSTAINED;
  const load = new Load(
    services,
    rate,
    levels.map((z) => tileOver(NEW_YORK, z)),
  );
  const worker = await startTiletide(setting, await load.createTopic('postal', 'avro'));
  const layer = await new Catalog(services.store).layer(worker.name);
  const mostLag = range(minutes).map(() => 0);
  async function watchLag(): Promise<void> {
    while (load.sent < rate * minutes * 60) {
      const minute = Math.floor(load.sent / rate / 60);
      mostLag[minute] = Math.max(mostLag[minute], (await readStatus(services, layer)).lag ?? NaN);
      await sleep(2000);
    }
  }
  const [delays] = await Promise.all([load.run(worker, 0, minutes * 60), watchLag()]);
  const { peakMiB, cpuSeconds, seconds } = await worker.process.stop();
  await tiletide(['run', worker.name, '--until-caught-up'], options).finished;
  await totalsOf(worker.name, load.sent, options);

  const rows = mostLag.map((lag, minute) => {
    const part = delays.map((level) =>
      level.subarray((level.length * minute) / minutes, (level.length * (minute + 1)) / minutes),
    );
    return [
      String(minute + 1),
      figure(worst(part, 0.5)),
      figure(worst(part, 0.99)),
      figure(worst(part, 1)),
      figure(lag / rate),
    ];
  });
  const usage = `${figure((100 * cpuSeconds) / seconds)}% of a core and ${figure(peakMiB)} MiB`;
  printTable(
    `postal at ${figure(rate)} points a second, with ${usage}`,
    ['Minute', 'Levels 0-4: median ms', 'p99 ms', 'Most ms', 'All levels: most lag, in seconds of input'],
    rows,
  );
}
