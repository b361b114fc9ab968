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
const STREAMS_SHARE = { postal: 0.2, city: 0.3 };
const WARM_UP_SHARE = 0.05;
const HEADER = [
  'Workload',
  'Who',
  'Million points',
  'Thousand points a second',
  'Peak MiB',
  'Tiletide on Avro, times this',
];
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

const ratesOf = (points: number, results: Finished[]): number[] =>
  results.map(({ seconds }) => points / seconds / 1000);

function rowOf(
  workload: Workload,
  who: string,
  points: number,
  results: Finished[],
  ours: Finished[],
): string[] {
  return [
    workload,
    who,
    figure(points / 1e6),
    spread(ratesOf(points, results)),
    figure(median(results.map(({ peakMiB }) => peakMiB))),
    figure(median(ratesOf(points, ours)) / median(ratesOf(points, results))),
  ];
}

export async function catchUp(setting: Setting): Promise<void> {
  const { points, runs } = setting;
  const rows: string[][] = [];
  for (const workload of WORKLOADS) {
    await catchUpOnce(setting, workload, 'avro', points * WARM_UP_SHARE);
    const avro = await repeat(runs, () => catchUpOnce(setting, workload, 'avro', points));
    const json = await repeat(runs, () => catchUpOnce(setting, workload, 'json', points));
    rows.push(
      rowOf(workload, 'Tiletide, Avro', points, avro, avro),
      rowOf(workload, 'Tiletide, JSON', points, json, avro),
    );
    if (workload !== 'city') continue;
    const args = [
      (await setting.cluster()).options.kafka,
      await filledTopic(setting, workload, 'avro', points),
      String(points),
    ];
    const ceiling = await repeat(runs, () => resultOf(nodePeer('discarding-consumer.ts', args)));
    rows.push(rowOf(workload, 'KafkaJS, discarding', points, ceiling, avro));
  }
  printTable('Catching up, from Kafka to Cassandra', HEADER, rows);
}

/** Both get the same points, since a shorter topic has more tiles for each of them, and so a lower rate. */
export async function streams(setting: Setting): Promise<void> {
  const rows: string[][] = [];
  for (const workload of WORKLOADS) {
    const points = setting.points * STREAMS_SHARE[workload];
    await catchUpOnce(setting, workload, 'avro', points);
    const pairs = await repeat(setting.runs, async () => {
      const ours = await catchUpOnce(setting, workload, 'avro', points);
      return [ours, await streamsOnce(setting, workload, points, ours)];
    });
    const [ours, theirs] = [0, 1].map((side) => pairs.map((pair) => pair[side]));
    rows.push(
      rowOf(workload, 'Tiletide', points, ours, ours),
      rowOf(workload, 'Kafka Streams', points, theirs, ours),
    );
  }
  printTable('Catching up on Avro, against Kafka Streams', HEADER, rows);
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
