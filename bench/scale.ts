import { sleep } from '../src/support/retry.js';
import { catchUpOnce } from './catch-up.js';
import { buildOnce } from './files.js';
import { totalsOf } from './peers.js';
import { tiletide } from './processes.js';
import { figure, printTable } from './report.js';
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

export async function workers(setting: Setting): Promise<void> {
  const { options } = await setting.cluster();
  const topic = await filledTopic(setting, 'postal', 'avro', setting.points);
  const rows: string[][] = [];
  for (const count of [1, 2, 4]) {
    const { name, file } = setting.layer({ source: { topic, format: 'avro' } });
    await tiletide(['add', file], options).finished;
    const results = await Promise.all(
      Array.from({ length: count }, () => tiletide(['run', name, '--until-caught-up'], options).finished),
    );
    await totalsOf(name, setting.points, options);
    const each = (key: 'cpuSeconds' | 'peakMiB'): string =>
      results.map((result) => figure(result[key])).join(', ');
    rows.push([
      String(count),
      figure(Math.max(...results.map(({ seconds }) => seconds))),
      each('cpuSeconds'),
      each('peakMiB'),
    ]);
  }
  printTable(
    'Workers that share postal, in one run each',
    ['Workers', 'Seconds', 'CPU seconds of each', 'Peak MiB of each'],
    rows,
  );
}

export async function idle(setting: Setting): Promise<void> {
  const places = {
    'Kafka and Cassandra': (await setting.cluster()).options,
    embedded: { data: setting.folder },
  };
  const rows = Object.entries(places).map(async ([place, options]) => {
    const worker = tiletide(['run', setting.layer().file], options);
    await worker.prints(/reading/);
    await sleep(SETTLE_MS);
    const before = worker.sample().cpuSeconds;
    await sleep(IDLE_SECONDS * 1000);
    const used = worker.sample().cpuSeconds - before;
    await worker.stop();
    return [place, `${figure((100 * used) / IDLE_SECONDS)}%`];
  });
  printTable(
    `An idle worker with one layer, over ${IDLE_SECONDS} seconds`,
    ['On', 'Share of a core'],
    await Promise.all(rows),
  );
}
