import { expect, onTestFinished, test, vi } from 'vitest';
import { KafkaLog } from '../../../src/adapters/kafka/kafka-log.js';
import { sleep } from '../../../src/support/retry.js';
import {
  expectSameRows,
  exportedRows,
  open,
  randomPoints,
  recordingLogger,
  runInBackground,
  silent,
} from '../../support/helpers.js';
import { startProxy } from '../../support/proxy.js';
import { referenceRows, upTo } from '../../support/reference.js';
import { clusterOptions, servers, skipWithoutServers, unique } from '../../support/servers.js';

skipWithoutServers();

const avroLayer = (topic) => ({ name: topic, source: { format: 'avro' }, x: 'x', y: 'y', levels: '0-5' });

test.each([
  ['kafka', 'Kafka at'],
  ['cassandra', 'Cassandra at'],
  ['registry', 'the schema registry at'],
])('a worker waits out an outage of %s, and loses and rejects nothing', async (server, complaint) => {
  const options = clusterOptions();
  const proxy = await startProxy(options[server]);
  const direct = await open(options);
  const logger = recordingLogger();
  const topic = unique('outage');
  const points = randomPoints(900, 6);
  const accepted = async () => (await direct.status(topic)).accepted;
  await direct.add(avroLayer(topic));
  await direct.publish(topic, points.slice(0, 300), { as: 'avro' });
  runInBackground(await open({ ...options, [server]: proxy.address, logger }), [topic]);
  await expect.poll(accepted).toBe(300);

  proxy.down = true;
  proxy.cut();
  // The new field makes a new schema, which the worker has to ask the registry for.
  await direct.publish(
    topic,
    points.slice(300).map((point) => ({ ...point, [topic]: 1 })),
    { as: 'avro' },
  );
  await expect.poll(() => logger.lines.join('\n')).toContain(complaint);
  expect(await accepted()).toBe(300);

  proxy.down = false;
  await expect
    .poll(() => direct.status(topic))
    .toMatchObject({ accepted: 900, rejected: 0, lag: 0, levels: { 0: { tiles: 1 } } });
  expectSameRows(await exportedRows(direct, topic), referenceRows(points, { levels: upTo(5) }));
});

test('a registry address with a wrong path is an outage, and rejects nothing', async () => {
  const options = clusterOptions();
  const topic = unique('path');
  const logger = recordingLogger();
  await (await open(options)).publish(topic, [{ x: 1, y: 1 }], { as: 'avro' });
  const tiletide = await open({ ...options, registry: `${servers.registry}/wrong`, logger });
  const worker = runInBackground(tiletide, [avroLayer(topic)]);
  await expect.poll(() => logger.lines.join('\n')).toContain('the schema registry at');
  await worker.stop();
  expect(await tiletide.status(topic)).toMatchObject({ accepted: 0, rejected: 0, lag: 1 });
});

function logAt(address) {
  const log = new KafkaLog({ seeds: [address] }, silent);
  onTestFinished(() => log.close());
  return log;
}

test('an append whose acknowledgement is lost is repeated, and lands once', async () => {
  const proxy = await startProxy(servers.kafka);
  const log = logAt(proxy.address);
  const direct = logAt(servers.kafka);
  const name = unique('once');
  await direct.ensureTopic({ name, partitions: 1, config: {} });
  await log.append(name, 0, [{ value: 'first' }]);
  proxy.loseResponses = true;
  const appending = log.append(name, 0, [{ value: 'second' }]);
  await expect.poll(() => direct.offsets(name)).toEqual([{ start: 0, end: 2 }]);
  proxy.cut();
  proxy.loseResponses = false;
  await appending;
  await log.append(name, 0, [{ value: 'third' }]);
  expect(await direct.offsets(name)).toEqual([{ start: 0, end: 3 }]);
});

test('an idle connection sets no timers', async () => {
  await logAt(servers.kafka).identity();
  const timers = vi.spyOn(globalThis, 'setTimeout');
  await sleep(300);
  expect(timers.mock.calls.filter(([callback]) => String(callback).includes('checkPendingRequests'))).toEqual(
    [],
  );
  timers.mockRestore();
});

test('a first seed that takes connections and drops them is passed over', async () => {
  const proxy = await startProxy(servers.kafka);
  proxy.down = true;
  const log = new KafkaLog({ seeds: [proxy.address, servers.kafka] }, silent);
  onTestFinished(() => log.close());
  await expect.poll(() => log.identity(), { timeout: 20_000 }).toMatch(/^the Kafka cluster \S{22}$/);
});
