// Messages as other clients write them: with keys, headers and timestamps, and in the registry's formats.
import { SchemaRegistry, SchemaType } from '@kafkajs/confluent-schema-registry';
import { expect, test } from 'vitest';
import { CAUGHT_UP, open } from '../../support/helpers.js';
import { DEEPEST, placesIn } from '../../support/places.js';
import { encodedByGoogle } from '../../support/protobuf.js';
import {
  clusterOptions,
  consume,
  plainKafka,
  servers,
  skipWithoutServers,
  unique,
} from '../../support/servers.js';

skipWithoutServers();

let shared;
const XY = { x: 'x', y: 'y' };
const at = (x) => JSON.stringify({ x, y: 50 });
const registry = () => new SchemaRegistry({ host: servers.registry });
const frameOf = (id, ...indexes) => Buffer.from([0, id >> 24, id >> 16, id >> 8, id, ...indexes]);

async function register(type, schema) {
  const response = await fetch(`${servers.registry}/subjects/${unique('subject')}/versions`, {
    method: 'POST',
    headers: { 'content-type': 'application/vnd.schemaregistry.v1+json' },
    body: JSON.stringify({ schemaType: type, schema }),
  });
  expect(response.status).toBe(200);
  return (await response.json()).id;
}

async function run(keys, messages, options = (shared ??= clusterOptions())) {
  const tiletide = await open(options);
  const topic = unique('points');
  await tiletide.publish(topic, [], { partitions: 1 });
  const producer = plainKafka().producer({ createPartitioner: () => () => 0 });
  await producer.connect();
  await producer.send({ topic, messages });
  await producer.disconnect();
  await tiletide.run([{ name: topic, ...DEEPEST, ...keys }], CAUGHT_UP);
  expect(await tiletide.verify(topic)).toMatchObject({ ok: true });
  return {
    status: await tiletide.status(topic),
    places: await placesIn(tiletide, topic),
    rejects: await tiletide.rejects(topic),
  };
}

test('keys, headers and timestamps are fields, unless the record has its own', async () => {
  const timestamp = Date.now() - 1000;
  const { places, status } = await run(
    {
      ...XY,
      where: '$headers.kind == "bus" and `$headers.x-ok` and $key != "skip"',
      value: { aggregate: 'max', field: '$timestamp' },
    },
    [
      { key: 'a', value: at(1), timestamp, headers: { other: 'x', kind: ['van', 'bus'], 'x-ok': 'true' } },
      { key: 'a', value: at(2), timestamp, headers: { kind: 'van', 'x-ok': 'true' } },
      { key: 'skip', value: at(3), timestamp, headers: { kind: 'bus', 'x-ok': 'true' } },
      { key: 'a', value: at(4), timestamp },
      {
        value: '{"x":5,"y":50,"$key":"own","$timestamp":7}',
        timestamp,
        headers: { kind: 'bus', 'x-ok': '1' },
      },
    ],
  );
  expect(places).toEqual([
    [1, 50, timestamp],
    [5, 50, 7],
  ]);
  expect(status).toMatchObject({ filtered: 3, rejected: 0 });
});

test("a key's fields are read from JSON or by its own schema, and a bad key rejects its record", async () => {
  const value = { aggregate: 'sum', field: '$key.id' };
  const json = await run({ ...XY, value }, [
    { key: '{"id":7}', value: at(1) },
    { key: '{"id"', value: at(2) },
  ]);
  expect(json.places).toEqual([[1, 50, 7]]);
  expect(json.rejects[0].detail).toMatch(/^the key cannot be read: not JSON/);

  const record = (...names) =>
    JSON.stringify({
      type: 'record',
      name: names.join(''),
      fields: names.map((name) => ({ name, type: 'int' })),
    });
  const client = registry();
  const key = await client.encode(await register('AVRO', record('id')), { id: 9 });
  const point = await client.encode(await register('AVRO', record('x', 'y')), { x: 1, y: 50 });
  expect((await run({ ...XY, value, source: { format: 'avro' } }, [{ key, value: point }])).places).toEqual([
    [1, 50, 9],
  ]);
});

test('JSON is read behind the frame of JSON Schema, and other frames say what they are', async () => {
  const id = await register(
    SchemaType.JSON,
    JSON.stringify({
      $schema: 'http://json-schema.org/draft-07/schema#',
      type: 'object',
      title: unique('point'),
    }),
  );
  const { places, rejects } = await run(XY, [
    { value: await registry().encode(id, { x: 1, y: 50 }) },
    { value: at(2) },
    { value: frameOf(id, 0, 8, 1) },
  ]);
  expect(places).toEqual([
    [1, 50, 1],
    [2, 50, 1],
  ]);
  expect(rejects[0].detail).toContain('set source.format to avro or protobuf');
});

test("Protobuf is read by the registry's schema, with its id in the frame or in a header", async ({
  skip,
}) => {
  const proto = `syntax = "proto3";
    package feeds;
    import "google/protobuf/timestamp.proto";
    message Other { string name = 1; }
    message Feed {
      message Stop { double x = 1; double y = 2; }
      google.protobuf.Timestamp sent = 1;
      repeated Stop stops = 2;
    }`;
  const sent = `sent { seconds: ${Math.floor(Date.now() / 1000)} }`;
  const texts = [
    `${sent} stops { y: 50 } stops { x: 1 y: 50 }`,
    `${sent} stops { x: 2 y: 50 } stops { x: 200 }`,
  ];
  const [first, second] = encodedByGoogle({ proto, message: 'feeds.Feed' }, texts, skip);
  const id = await register('PROTOBUF', proto);
  const avroId = await register('AVRO', '"string"');
  // The indexes are one number, which is 1, both as zigzags.
  const frame = frameOf(id, 2, 2);
  const options = clusterOptions();
  const { places, rejects } = await run(
    { ...XY, source: { format: 'protobuf', each: 'stops' }, time: { field: '$message.sent', slice: '1h' } },
    [
      { value: Buffer.concat([frame, first]) },
      { value: second, headers: { __value_schema_id: frame } },
      { value: Buffer.concat([frameOf(id, 2, 8), first]) },
      { value: frameOf(avroId, 0) },
      { value: first },
    ],
    { ...options, events: 'avro' },
  );
  expect(places).toEqual([
    [0, 50, 1],
    [1, 50, 1],
    [2, 50, 1],
  ]);
  expect(rejects.map(({ item, detail }) => [item, detail])).toEqual([
    [1, expect.stringContaining('(200, 0) lies outside')],
    [undefined, `its message indexes name no message of schema ${id}`],
    [undefined, `schema ${avroId} is Avro, not Protobuf; set source.format to avro`],
    [undefined, expect.stringContaining('for bare Protobuf, set source.proto')],
  ]);
  const [{ key }] = await consume(`${options.namespace}.rejects`, 1);
  expect(String(key)).toMatch(/\/0\/1\/1$/);
});
