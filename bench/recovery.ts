import { Catalog } from '../src/catalog/catalog.js';
import { readProgress } from '../src/pipeline/progress.js';
import { isStreaming } from '../src/catalog/generation.js';
import { sleep } from '../src/support/retry.js';
import { tiletide } from './processes.js';
import { printTable, repeat, spread } from './report.js';
import type { Setting } from './setting.js';
import { newTopic } from './topics.js';

const POINTS = 4000;
const SETTLE_MS = 6000;

/** From SIGKILL of one of two workers until points that were sent just after it are in every tile. */
async function recoverOnce(setting: Setting): Promise<number> {
  const { options, services } = await setting.cluster();
  const topic = await newTopic(services, 'city', 'avro');
  const { name, file } = setting.layer({ source: { topic: topic.name, format: 'avro' } });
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
  await victim.stop('SIGKILL');
  await sendAndWait(2 * POINTS);
  const seconds = (performance.now() - killedAt) / 1000;
  await survivor.stop();
  return seconds;
}

export async function recovery(setting: Setting): Promise<void> {
  const seconds = await repeat(setting.runs, () => recoverOnce(setting));
  printTable(
    'Recovery after one of two workers is killed',
    ['On', 'Seconds'],
    [['Kafka and Cassandra', spread(seconds)]],
  );
}
