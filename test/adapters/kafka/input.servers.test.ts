import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { SchemaRegistry, SchemaType } from '@kafkajs/confluent-schema-registry';
import { expect, onTestFinished, test } from 'vitest';
import { kafkaClasspath } from '../../../stack/kafka.js';
import {
  CAUGHT_UP,
  csvOf,
  expectSameRows,
  exportedRows,
  fileWith,
  open,
  randomPoints,
} from '../../support/helpers.js';
import { referenceRows, upTo } from '../../support/reference.js';
import {
  clusterOptions,
  consume,
  plainKafka,
  servers,
  skipWithoutServers,
  unique,
  withAdmin,
} from '../../support/servers.js';

skipWithoutServers();

let shared;
const options = () => (shared ??= clusterOptions());
const layerOn = (topic, source = {}) => ({
  name: topic,
  source: { topic, ...source },
  x: 'x',
  y: 'y',
  levels: '0-5',
  value: { aggregate: 'sum', field: 'v' },
});
const reference = (points) => referenceRows(points, { levels: upTo(5), aggregate: 'sum' });

async function emptyTopic(tiletide) {
  const topic = unique('points');
  await tiletide.publish(topic, [], { partitions: 1 });
  return topic;
}

async function produceWithJava(topic, script) {
  const source = new URL('../../support/JavaProducer.java', import.meta.url).pathname;
  const java = promisify(execFile)('java', ['-cp', await kafkaClasspath(), source, servers.kafka, topic]);
  java.child.stdin.end(script.join('\n'));
  await java;
}

async function produce(topic, values) {
  const producer = plainKafka().producer({ createPartitioner: () => () => 0 });
  await producer.connect();
  await producer.send({ topic, messages: values.map((value) => ({ value })) });
  await producer.disconnect();
}

const sends = (producer, points) => points.map((point) => `${producer} send ${JSON.stringify(point)}`);

test("every codec of Java's producer is read, in batches of many blocks", async () => {
  const tiletide = await open(options());
  const topic = await emptyTopic(tiletide);
  const codecs = ['none', 'gzip', 'snappy', 'lz4', 'zstd'];
  const points = randomPoints(5000 * codecs.length, 1);
  await produceWithJava(
    topic,
    codecs.flatMap((codec, index) => [
      `${codec} open ${codec}`,
      ...sends(codec, points.slice(index * 5000, (index + 1) * 5000)),
    ]),
  );
  await tiletide.run([layerOn(topic)], CAUGHT_UP);
  expectSameRows(await exportedRows(tiletide, topic), reference(points));
});

test('aborted transactions are skipped, also when they nest and end the topic', async () => {
  const tiletide = await open(options());
  const topic = await emptyTopic(tiletide);
  const points = randomPoints(9, 2);
  const ghost = [{ x: 0, y: 0, v: 1e6 }];
  await produceWithJava(topic, [
    ...[
      'a open-transactional none',
      'b open-transactional lz4',
      'c open-transactional none',
      'plain open none',
    ],
    ...['a begin', ...sends('a', [...ghost, ...ghost])],
    ...['b begin', ...sends('b', ghost), 'c begin', ...sends('c', points.slice(0, 3)), 'b abort'],
    ...[...sends('plain', points.slice(3, 6)), ...sends('a', ghost)],
    ...['b begin', ...sends('b', points.slice(6)), 'a abort', 'c commit', 'b commit'],
    ...['c begin', ...sends('c', ghost), 'c abort'],
  ]);
  await expect
    .poll(() => withAdmin(async (admin) => (await admin.fetchTopicOffsets(topic))[0].high))
    .toBe('19');
  await tiletide.run([layerOn(topic)], CAUGHT_UP);
  expect(await tiletide.status(topic)).toMatchObject({ accepted: 9, rejected: 0, lag: 0 });
  expectSameRows(await exportedRows(tiletide, topic), reference(points));
});

test('records at offsets 0 and 2 under a high watermark of 4 leave no lag, and an open transaction waits', async () => {
  const tiletide = await open(options());
  const topic = await emptyTopic(tiletide);
  const producer = plainKafka().producer({ transactionalId: topic, createPartitioner: () => () => 0 });
  await producer.connect();
  onTestFinished(() => producer.disconnect());
  const send = async () => {
    const transaction = await producer.transaction();
    await transaction.send({ topic, messages: [{ value: '{"x":1,"y":1,"v":1}' }] });
    return transaction;
  };
  await (await send()).commit();
  await (await send()).commit();
  const unfinished = await send();
  await tiletide.run([layerOn(topic)], CAUGHT_UP);
  expect(await tiletide.status(topic)).toMatchObject({
    accepted: 2,
    lag: 1,
    uncommitted: 1,
    levels: { 0: { max: 2 } },
  });
  await unfinished.abort();
});

test('a partition whose low and high watermarks are both 172 has no lag, and a rebuild says what is gone', async () => {
  const tiletide = await open(options());
  const topic = await emptyTopic(tiletide);
  await tiletide.publish(topic, randomPoints(172, 3));
  await withAdmin(async (admin) => {
    await admin.fetchTopicOffsets(topic);
    await admin.deleteTopicRecords({ topic, partitions: [{ partition: 0, offset: '172' }] });
  });
  await tiletide.run([layerOn(topic)], CAUGHT_UP);
  expect(await tiletide.status(topic)).toMatchObject({
    accepted: 0,
    lag: 0,
    levels: { 0: { min: null, tiles: 0 } },
  });
  await expect(tiletide.rebuild(topic)).rejects.toThrow(
    `removed 172 of 172 offsets (100%) to replay from ${topic}`,
  );
});

test('several Avro schemas share a topic, and events and rejects go out as Avro', async () => {
  const namespace = unique('avro');
  const tiletide = await open({ ...clusterOptions(), namespace, events: 'avro' });
  const topic = await emptyTopic(tiletide);
  const registry = new SchemaRegistry({ host: servers.registry });
  const register = async (fields) => {
    const schema = JSON.stringify({
      type: 'record',
      name: 'Point',
      fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
    });
    // A subject for each, since these two are too unlike for the registry's rules of evolution.
    return (await registry.register({ type: SchemaType.AVRO, schema }, { subject: unique(topic) })).id;
  };
  const first = await register({ x: 'double', y: 'double', v: 'int' });
  const cents = { type: 'bytes', logicalType: 'decimal', precision: 4, scale: 2 };
  const second = await register({
    at: { type: 'long', logicalType: 'timestamp-millis' },
    y: ['null', 'double'],
    x: ['string', 'float'],
    v: cents,
  });
  const jsonSchema = JSON.stringify({
    $schema: 'https://json-schema.org/draft/2020-12/schema',
    type: 'object',
  });
  const foreign = await fetch(`${servers.registry}/subjects/${unique(topic)}/versions`, {
    method: 'POST',
    headers: { 'content-type': 'application/vnd.schemaregistry.v1+json' },
    body: JSON.stringify({ schemaType: 'JSON', schema: jsonSchema }),
  });
  const notAvro = Buffer.from('.....{}').fill(0, 0, 1);
  notAvro.writeInt32BE((await foreign.json()).id, 1);
  const unknown = Buffer.from([0, 0x7f, 0, 0, 0, 2]);
  await produce(topic, [
    await registry.encode(first, { x: 10, y: 50, v: 3 }),
    await registry.encode(second, { at: 1, y: 50, x: 10, v: Buffer.from([125]) }),
    await registry.encode(second, { at: 2, y: -8, x: '20.5', v: Buffer.from([0xce]) }),
    await registry.encode(second, { at: 3, y: null, x: 1, v: Buffer.from([1]) }),
    unknown,
    null,
    notAvro,
  ]);

  await tiletide.run([layerOn(topic, { format: 'avro' })], CAUGHT_UP);
  expectSameRows(
    await exportedRows(tiletide, topic),
    reference([
      { x: 10, y: 50, v: 4.25 },
      { x: 20.5, y: -8, v: -0.5 },
    ]),
  );
  const { generation, levels, rejectedByReason } = await tiletide.status(topic);
  expect(rejectedByReason).toEqual({ 'missing-field': 1, 'unknown-schema': 2 });
  expect(levels[0]).toMatchObject({ min: -0.5, max: 4.25 });

  const decoded = async (name, count) =>
    Promise.all(
      (await consume(`${namespace}.${name}`, count)).map(async ({ key, value }) => ({
        key: String(key),
        ...(await registry.decode(value)),
      })),
    );
  expect((await decoded('rejects', 2))[1]).toMatchObject({
    topic,
    partition: 0,
    offset: 4,
    reason: 'unknown-schema',
    bytes: unknown,
  });
  expect((await decoded('tile-changed', 11)).find(({ z }) => z === 0)).toMatchObject({
    key: `${generation}/0/0/0`,
    layer: topic,
    generation,
    x: 0,
    y: 0,
    slice: null,
    version: 7,
    min: -0.5,
    max: 4.25,
  });
});

test.each(['json', 'avro', 'csv'])(
  'a file published as %s gives its tiles, and its position shows to lag monitors',
  async (format) => {
    const tiletide = await open(options());
    const topic = unique(format);
    const points = randomPoints(500, 4);
    const wider = fileWith(
      'more.ndjson',
      JSON.stringify({
        ...points[0],
        x: String(points[0].x),
        ...(format === 'csv' ? {} : { tags: [{ a: true }] }),
      }),
    );
    await tiletide.publishFiles(topic, [fileWith('p.csv', csvOf(points.slice(1))), wider], { as: format });
    await tiletide.run(
      [layerOn(topic, { format, ...(format === 'csv' ? { columns: ['x', 'y', 'v'] } : {}) })],
      CAUGHT_UP,
    );
    expectSameRows(await exportedRows(tiletide, topic), reference(points));

    const groupId = `${options().namespace}.${topic}.${(await tiletide.status(topic)).generation}.binner`;
    const [{ partitions }] = await withAdmin((admin) => admin.fetchOffsets({ groupId, topics: [topic] }));
    expect(partitions.reduce((total, { offset }) => total + Number(offset), 0)).toBe(500);
  },
);

test('the log and the store are chosen independently, and a layer keeps to its own log', async () => {
  const points = randomPoints(200, 5);
  const topic = unique('mixed');
  for (const without of [{ kafka: undefined }, { cassandra: undefined }]) {
    const tiletide = await open({ ...options(), ...without });
    await tiletide.publish(topic, points);
    await tiletide.run([layerOn(topic)], CAUGHT_UP);
    expectSameRows(await exportedRows(tiletide, topic), reference(points));
  }
  await expect((await open(options())).run([topic], CAUGHT_UP)).rejects.toThrow(
    'streams from the embedded log',
  );
});

test('a full stats tile, far over a default message, gets through', async () => {
  const tiletide = await open(options());
  const topic = await emptyTopic(tiletide);
  const points = Array.from({ length: 65536 }, (_, cell) => ({
    x: (cell % 256) + 0.5,
    y: (cell >> 8) + 0.5,
    v: Math.sqrt(cell + 0.5),
  }));
  await tiletide.publish(topic, points);
  const bounds = [0, 0, 256, 256];
  await tiletide.run(
    [
      {
        ...layerOn(topic),
        levels: 0,
        projection: { type: 'linear', bounds },
        value: { aggregate: 'stats', field: 'v' },
      },
    ],
    CAUGHT_UP,
  );
  expectSameRows(
    await exportedRows(tiletide, topic),
    referenceRows(points, { levels: [0], bounds, aggregate: 'stats' }),
  );
});
