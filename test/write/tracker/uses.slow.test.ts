import { Partitioners } from 'kafkajs';
import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { CAUGHT_UP, open, runInBackground } from '../../support/helpers.js';
import { clusterOptions, plainKafka, skipWithoutServers, unique, withAdmin } from '../../support/servers.js';
import { expectUseExact, placesOf } from './cases.js';

skipWithoutServers();

async function keyedProducer(topic) {
  const producer = plainKafka().producer({ createPartitioner: Partitioners.DefaultPartitioner });
  await producer.connect();
  onTestFinished(() => producer.disconnect());
  const textOf = (part) => (part === null ? null : JSON.stringify(part));
  return (...messages) =>
    producer.send({
      topic,
      messages: messages.map(([key, value, partition]) => ({
        key: textOf(key),
        value: textOf(value),
        partition,
      })),
    });
}

test.each(['entities', 'unique count', 'track'])(
  '%s equals the reference on Kafka and Cassandra',
  async (use) => {
    await expectUseExact(await open(clusterOptions()), unique('fleet'), use, 2);
  },
);

test("Debezium's topic is mirrored while it gains partitions, and is verified and rebuilt once it is compacted", async () => {
  const tiletide = await open(clusterOptions());
  const topic = unique('shops');
  const config = { 'cleanup.policy': 'compact', 'segment.ms': '100', 'min.cleanable.dirty.ratio': '0' };
  const configEntries = Object.entries(config).map(([name, value]) => ({ name, value }));
  await withAdmin((admin) => admin.createTopics({ topics: [{ topic, numPartitions: 1, configEntries }] }));
  const change = (id, op, lon) => [{ id }, { op, after: lon && { id, lon, lat: 52.5, name: `shop ${id}` } }];
  const send = await keyedProducer(topic);
  await send(change(1, 'c', 13.1), change(2, 'c', 13.2), change(1, 'u', 13.3), change(2, 'd', null), [
    { id: 2 },
    null,
  ]);
  await send(change(3, 'c', 13.4), change(4, 'c', 13.5));

  const layer = parse((await tiletide.init({ topic })).text);
  expect(layer.entities).toEqual({ id: '$key.id', deleted: 'op == "d"', keep: ['after.id', 'after.name'] });
  const { stop } = runInBackground(tiletide, [layer], { partitions: 2 });
  await expect.poll(() => tiletide.status(topic).catch(String)).toMatchObject({ entities: 3 });
  await withAdmin((admin) => admin.createPartitions({ topicPartitions: [{ topic, count: 2 }] }));
  // KafkaJS drops messages in silence if the broker that it asks has not yet heard of their partition.
  const sendAnew = async () =>
    (await keyedProducer(topic))([...change(3, 'u', 13.6), 1], [{ id: 4 }, null, 1]);
  await expect.poll(sendAnew).toMatchObject([{ partition: 1 }]);
  const places = { 1: [13.3, 52.5], 3: [13.6, 52.5] };
  await expect.poll(() => placesOf(tiletide, topic)).toEqual(places);

  // The cleaner leaves the newest segment alone, so more messages are sent until it has been.
  const acceptedInTopic = async () => {
    await send([{ id: 9 }, null, 0]);
    return (await tiletide.verify(topic)).counts.recomputed.accepted;
  };
  await expect.poll(acceptedInTopic, { interval: 1000 }).toBeLessThan(6);
  await stop();
  const { findings } = await tiletide.doctor();
  expect(findings.filter(({ check }) => check === 'compaction')).toMatchObject([{ level: 'ok' }]);
  await tiletide.run([topic], CAUGHT_UP);
  expect(await tiletide.verify(topic)).toMatchObject({ ok: true, counts: { stored: { accepted: 6 } } });
  expect(await tiletide.rebuild(topic, { partitions: 2 })).toMatchObject({ entities: 2, rejected: 0 });
  expect(await placesOf(tiletide, topic)).toEqual(places);
});
