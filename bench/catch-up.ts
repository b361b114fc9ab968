import {
  checkAgainstOurs,
  kafkaStreams,
  nodePeer,
  type PeerResult,
  resultOf,
  type Totals,
  totalsOf,
} from './peers.js';
import { type Finished, tiletide } from './processes.js';
import { figure, median, printTable, repeat, spread } from './report.js';
import type { Setting } from './setting.js';
import { filledTopic, type Format } from './topics.js';
import { type Workload, WORKLOADS } from './workloads.js';

/** Kafka Streams is given this share of the points, or it would take most of the run. */
const STREAMS_SHARE = { postal: 0.05, city: 0.3 };
const CATCHING_UP = { intervalMs: 5000, commitMs: 5000 };

/** One worker, from its start to its exit. */
export async function catchUpOnce(
  setting: Setting,
  workload: Workload,
  format: Format,
  points: number,
): Promise<Finished & Totals> {
  const { options } = await setting.cluster();
  const { name, file } = setting.layer({
    source: { topic: await filledTopic(setting, workload, format, points), format },
  });
  const finished = await tiletide(['run', file, '--until-caught-up'], options).finished;
  return { ...finished, ...(await totalsOf(name, points, options)) };
}

export async function catchUp(setting: Setting): Promise<void> {
  const { points, runs } = setting;
  const rows: string[][] = [];
  for (const workload of WORKLOADS) {
    const fewer = points * STREAMS_SHARE[workload];
    // This also warms the servers up.
    const oursOnFewer = await catchUpOnce(setting, workload, 'avro', fewer);
    const avro = await repeat(runs, () => catchUpOnce(setting, workload, 'avro', points));
    const row = (who: string, count: number, results: Finished[]): void => {
      const rates = results.map(({ seconds }) => count / seconds / 1000);
      const ours = median(avro.map(({ seconds }) => points / seconds / 1000));
      rows.push([
        workload,
        who,
        figure(count / 1e6),
        spread(rates),
        figure(median(results.map(({ peakMiB }) => peakMiB))),
        figure(ours / median(rates)),
      ]);
    };
    row('Tiletide, Avro', points, avro);
    row('Tiletide, JSON', points, await repeat(runs, () => catchUpOnce(setting, workload, 'json', points)));
    row('Tiletide, Avro', fewer, [oursOnFewer]);
    row(
      'Kafka Streams, Avro',
      fewer,
      await repeat(runs, () => streamsOnce(setting, workload, fewer, oursOnFewer)),
    );
    if (workload === 'city') {
      const args = [
        (await setting.cluster()).options.kafka,
        await filledTopic(setting, workload, 'avro', points),
        String(points),
      ];
      row(
        'KafkaJS, discarding',
        points,
        await repeat(runs, () => resultOf(nodePeer('discarding-consumer.ts', args))),
      );
    }
  }
  const header = [
    'Workload',
    'Who',
    'Million points',
    'Thousand points a second',
    'Peak MiB',
    'Tiletide on all the Avro, times this',
  ];
  printTable('Catching up, from Kafka to Cassandra', header, rows);
}

async function streamsOnce(
  setting: Setting,
  workload: Workload,
  points: number,
  ours: Totals,
): Promise<PeerResult> {
  const { peer } = await kafkaStreams(
    setting,
    await filledTopic(setting, workload, 'avro', points),
    points,
    CATCHING_UP,
  );
  const result = await resultOf(peer);
  checkAgainstOurs('Kafka Streams', result, { tiles: ours.tiles, bins: ours.bins }, 13 * points);
  return result;
}
