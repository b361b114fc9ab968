import { join } from 'node:path';
import { connect } from '../src/apps/library/connect.js';
import { Catalog } from '../src/model/catalog/catalog.js';
import { isStreaming } from '../src/model/catalog/generation.js';
import type { Services } from '../src/model/ports/services.js';
import { readProgress } from '../src/model/state/progress.js';
import { sleep } from '../src/support/retry.js';
import { tiletide } from './processes.js';
import { printTable, repeat, spread } from './report.js';
import type { Setting } from './setting.js';
import { newTopic } from './topics.js';

const POINTS = 4000;
const SETTLE_MS = 4000;

interface Servers {
  options: Record<string, string>;
  services: Services;
}

/** From a signal to one of two workers until points that were sent just after it are in every tile. */
async function recoverOnce(
  setting: Setting,
  { options, services }: Servers,
  signal: NodeJS.Signals,
): Promise<number> {
  const topic = await newTopic(services, 'city', 'json');
  const { name, file } = setting.layer({ source: { topic: topic.name } });
  await tiletide(['add', file], options).finished;
  const { generation } = await new Catalog(services.store).layer(name);
  if (!isStreaming(generation)) throw new Error(`${name} does not stream`);
  const sendAndWait = async (total: number): Promise<void> => {
    await topic.send(POINTS);
    while ((await readProgress(services.store, generation)).tally.accepted < total) await sleep(100);
  };

  const [victim, survivor] = [0, 1].map(() => tiletide(['run', name], options));
  await sleep(SETTLE_MS + Math.random() * SETTLE_MS);
  await sendAndWait(POINTS);
  const killedAt = performance.now();
  await victim.stop(signal);
  await sendAndWait(2 * POINTS);
  const seconds = (performance.now() - killedAt) / 1000;
  await survivor.stop();
  return seconds;
}

export async function recovery(setting: Setting): Promise<void> {
  const cluster = await setting.cluster();
  const { registry } = cluster.options;
  const options = { data: join(setting.folder, 'recovery') };
  const embedded = { options, services: await connect({ ...options, registry }) };
  const rows: string[][] = [];
  for (const [name, servers] of Object.entries({
    'Kafka and Cassandra': cluster,
    Embedded: embedded,
  })) {
    const secondsAfter = async (signal: NodeJS.Signals): Promise<string> =>
      spread(await repeat(setting.runs, () => recoverOnce(setting, servers, signal)));
    rows.push([name, await secondsAfter('SIGTERM'), await secondsAfter('SIGKILL')]);
  }
  await Promise.all([embedded.services.log.close(), embedded.services.store.close()]);
  printTable('Seconds to recover when one of two workers ends', ['On', 'Stopped', 'Killed'], rows);
}
