// Starts the programs that Tiletide is compared with, and checks their results against ours.
import { join } from 'node:path';
import type { LayerStatus } from '../src/apps/library/index.js';
import { pointsTopic } from '../src/model/topics/topics.js';
import { sum } from '../src/support/arrays.js';
import { resolveJars } from '../stack/jars.js';
import { KAFKA_VERSION } from '../stack/kafka.js';
import { pythonWith } from '../stack/python.js';
import { PROJECT_ROOT } from '../stack/stack.js';
import { type Finished, tiletide, Watched } from './processes.js';
import { check } from './report.js';
import { type Setting, uniqueName } from './setting.js';

export const PEERS = join(PROJECT_ROOT, 'bench/peers');

export interface Totals {
  tiles: number;
  bins: number;
}

/** `seconds` is the peer's own measure, which leaves out its start-up. */
export interface PeerResult extends Finished, Totals {
  /** Of all bins on all levels. */
  total: number;
}

export async function resultOf(peer: Watched): Promise<PeerResult> {
  const finished = await peer.finished;
  return { ...finished, ...(JSON.parse(/^\{.*/m.exec(finished.stdout)?.[0] ?? '') as PeerResult) };
}

/** A layer's tiles and bins, once it is seen to hold the points on every level that it should. */
export async function totalsOf(
  name: string,
  points: number,
  options: Record<string, string>,
): Promise<Totals> {
  const { accepted, levels } = JSON.parse(
    (await tiletide(['status', name, '--json'], options).finished).stdout,
  ) as LayerStatus;
  const top = (await tiletide(['export', name, '--format', 'csv', '--levels', '0'], options).finished).stdout;
  const counts = top
    .trim()
    .split('\n')
    .slice(1)
    .map((row) => Number(row.split(',')[5]));
  check(`the points of ${name}`, [accepted, sum(counts)], [points, points]);
  const all = Object.values(levels);
  return { tiles: sum(all.map(({ tiles }) => tiles)), bins: sum(all.map(({ bins }) => bins)) };
}

export function checkAgainstOurs(
  peer: string,
  { tiles, bins, total }: PeerResult,
  ours: Totals,
  expectedTotal: number,
): void {
  // A point exactly on an edge may fall to either side in a peer, which opens or empties a bin now and then.
  const isClose = Math.abs(bins - ours.bins) <= ours.bins / 100_000;
  check(
    `the totals of ${peer}`,
    { tiles, bins: isClose ? ours.bins : bins, total },
    { ...ours, total: expectedTotal },
  );
}

export function nodePeer(script: string, args: string[]): Watched {
  return new Watched(process.execPath, ['--import', 'tsx', join(PEERS, script), ...args]);
}

export function pythonPeer(script: string, args: string[]): Watched {
  return new Watched(pythonWith('bench', join(PEERS, 'requirements.txt')), [join(PEERS, script), ...args]);
}

export async function streamsPeer(
  source: string,
  args: (string | number)[],
  libraries: string[] = [],
): Promise<Watched> {
  const jars = await resolveJars([`org.apache.kafka:kafka-streams:${KAFKA_VERSION}`, ...libraries]);
  const java = ['-Xmx4g', '-XX:+UseParallelGC', '-cp', join(jars, '*'), join(PEERS, source)];
  return new Watched('java', [...java, ...args.map(String)]);
}

export interface StreamsJob {
  peer: Watched;
  /** Names both its rows in Cassandra and its topic of events. */
  job: string;
}

/** Runs until the given number of points is in Cassandra. */
export async function kafkaStreams(
  setting: Setting,
  topic: string,
  points: number,
  timing: { intervalMs: number; commitMs: number },
): Promise<StreamsJob> {
  const { options, services } = await setting.cluster();
  const job = uniqueName('streams');
  await services.log.ensureTopic(pointsTopic(job));
  const args = [
    options.kafka,
    ...options.cassandra.split('/'),
    topic,
    job,
    setting.folder,
    timing.intervalMs,
    timing.commitMs,
    points,
  ];
  return {
    job,
    peer: await streamsPeer('StreamsTiler.java', args, ['org.apache.cassandra:java-driver-core:4.19.0']),
  };
}
