import { sleep } from '../src/support/retry.js';
import { catchUpOnce } from './catch-up.js';
import { buildOnce } from './files.js';
import { totalsOf } from './peers.js';
import { type Finished, tiletide } from './processes.js';
import { figure, printTable, repeat, spread } from './report.js';
import type { Setting } from './setting.js';
import { filledTopic } from './topics.js';

const SETTLE_MS = 10_000;
const IDLE_SECONDS = 20;

/** Memory and time with ten times the points. */
export async function growth(setting: Setting): Promise<void> {
  const rows: string[][] = [];
  for (const who of ['build', 'worker']) {
    for (const points of [setting.points, 10 * setting.points]) {
      const { seconds, peakMiB, bins } = await (who === 'build'
        ? buildOnce(setting, points)
        : catchUpOnce(setting, 'postal', 'avro', points));
      rows.push([who, figure(points / 1e6), figure(bins / 1e6), figure(seconds), figure(peakMiB)]);
    }
  }
  printTable(
    'Ten times the points of postal, in one run each',
    ['Who', 'Million points', 'Million bins', 'Seconds', 'Peak MiB'],
    rows,
  );
}

async function shareOnce(setting: Setting, count: number): Promise<Finished[]> {
  const { options } = await setting.cluster();
  const topic = await filledTopic(setting, 'postal', 'avro', setting.points);
  const { name, file } = setting.layer({ source: { topic, format: 'avro' } });
  await tiletide(['add', file], options).finished;
  const results = await Promise.all(
    Array.from({ length: count }, () => tiletide(['run', name, '--until-caught-up'], options).finished),
  );
  await totalsOf(name, setting.points, options);
  return results;
}

export async function workers(setting: Setting): Promise<void> {
  const rows: string[][] = [];
  for (const count of [1, 2, 4]) {
    const runs = await repeat(setting.runs, () => shareOnce(setting, count));
    rows.push([
      String(count),
      spread(runs.map((run) => Math.max(...run.map(({ seconds }) => seconds)))),
      spread(runs.flat().map(({ cpuSeconds }) => cpuSeconds)),
      spread(runs.flat().map(({ peakMiB }) => peakMiB)),
    ]);
  }
  printTable(
    'Workers that share postal',
    ['Workers', 'Seconds', 'CPU seconds of a worker', 'Peak MiB of a worker'],
    rows,
  );
}

async function idleOnce(setting: Setting, options: Record<string, string>): Promise<number> {
  const worker = tiletide(['run', setting.layer().file], options);
  await worker.prints(/reading/);
  await sleep(SETTLE_MS);
  const before = worker.sample().cpuSeconds;
  await sleep(IDLE_SECONDS * 1000);
  const used = worker.sample().cpuSeconds - before;
  await worker.stop();
  return (100 * used) / IDLE_SECONDS;
}

export async function idle(setting: Setting): Promise<void> {
  const places = {
    'Kafka and Cassandra': (await setting.cluster()).options,
    embedded: { data: setting.folder },
  };
  const rows = Object.entries(places).map(async ([place, options]) => [
    place,
    spread(await repeat(setting.runs, () => idleOnce(setting, options))),
  ]);
  printTable(
    `An idle worker with one layer, over ${IDLE_SECONDS} seconds`,
    ['On', 'Per cent of a core'],
    await Promise.all(rows),
  );
}
