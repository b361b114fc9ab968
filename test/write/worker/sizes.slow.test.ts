// No layer outgrows a message of Kafka, or a write or a read of Cassandra.
import { connect as connectSocket, createServer } from 'node:net';
import cassandra from 'cassandra-driver';
import fc from 'fast-check';
import { ConfigResourceTypes } from 'kafkajs';
import { expect, onTestFinished, test } from 'vitest';
import { connect } from '../../../src/apps/library/connect.js';
import { tileId } from '../../../src/core/pyramid/tile-id.js';
import { CAUGHT_UP, fileWith, open, seededRandom, silent } from '../../support/helpers.js';
import { upTo } from '../../support/reference.js';
import { clusterOptions, servers, skipWithoutServers, unique, withAdmin } from '../../support/servers.js';

skipWithoutServers();

const MIB = 2 ** 20;

/** Notes the longest frame in each direction. `lengthAt` is where a frame's header has its length, which ends it. */
async function measuringProxy(address, lengthAt) {
  const port = Number(/:(\d+)/.exec(address)[1]);
  const longest = { up: 0, down: 0 };
  function measurer(direction) {
    let header = Buffer.alloc(0);
    let left = 0;
    return (bytes) => {
      for (let at = 0; at < bytes.length;) {
        const taken = Math.min(bytes.length - at, left > 0 ? left : lengthAt + 4 - header.length);
        if (left > 0) left -= taken;
        else header = Buffer.concat([header, bytes.subarray(at, at + taken)]);
        at += taken;
        if (header.length < lengthAt + 4) continue;
        left = header.readInt32BE(lengthAt);
        longest[direction] = Math.max(longest[direction], left);
        header = Buffer.alloc(0);
      }
    };
  }
  const server = createServer((client) => {
    const upstream = connectSocket(port, '127.0.0.1');
    client
      .on('data', measurer('up'))
      .on('error', () => {})
      .on('close', () => upstream.destroy())
      .pipe(upstream);
    upstream
      .on('data', measurer('down'))
      .on('error', () => {})
      .pipe(client);
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void server.close());
  return { longest, address: address.replace(`:${port}`, `:${server.address().port}`) };
}

const createTopic = (topic, maxBytes, numPartitions) =>
  withAdmin((admin) =>
    admin.createTopics({
      topics: [
        { topic, numPartitions, configEntries: [{ name: 'max.message.bytes', value: String(maxBytes) }] },
      ],
      waitForLeaders: false,
    }),
  );

/** With the lowest limit on a message that format 1 gave a topic of partials. */
async function addWithSmallTopic(tiletide, { namespace }, layer) {
  const { generation } = await tiletide.add(layer, { partitions: 1 });
  await createTopic(`${namespace}.partials.${generation}`, 576 * 1024, 1);
  const partitionsOf = (topic) =>
    withAdmin((admin) => admin.fetchTopicMetadata({ topics: [topic] })).catch(() => undefined);
  await expect.poll(() => partitionsOf(`${namespace}.partials.${generation}`)).toBeDefined();
  return generation;
}

const UNIT_SQUARE = { type: 'linear', bounds: [0, 0, 1, 1] };

function scattered(count, seed) {
  const random = seededRandom(seed);
  return Array.from({ length: count }, () => ({
    x: random(),
    y: random(),
    v: random() * 10 ** (20 * random() - 10),
    k: `k${Math.floor(random() * 200)}`,
    id: random().toString(36).repeat(6),
    t: 1.7e12 + Math.floor(random() * 3) * 3_600_000,
  }));
}

test('scattered points on many levels fit the topic that format 1 made for them', async () => {
  const options = clusterOptions();
  const tiletide = await open(options);
  const name = unique('scattered');
  await tiletide.publish(name, scattered(26_000, 1), { partitions: 1 });
  await addWithSmallTopic(tiletide, options, { name, x: 'x', y: 'y', levels: '0-18', bins: 64 });
  await tiletide.run([name], { ...CAUGHT_UP, windowMs: 2000 });
  expect(await tiletide.status(name)).toMatchObject({ accepted: 26_000, lag: 0 });
  expect(
    (await tiletide.tile(name, { z: 0, x: 0, y: 0 })).bins.reduce((total, bin) => total + bin[2], 0),
  ).toBe(26_000);
});

test('messages that each fit such a topic are not packed into a batch that does not', async () => {
  const { log } = await connect({ kafka: servers.kafka, logger: silent });
  onTestFinished(() => log.close());
  const topic = unique('packed');
  await createTopic(topic, 576 * 1024, 1);
  await expect.poll(() => log.offsets(topic).catch(String)).toHaveLength(1);
  await log.append(topic, 0, [{ value: Buffer.alloc(512 * 1024) }, { value: Buffer.alloc(200 * 1024) }]);
  expect(await log.offsets(topic)).toEqual([{ start: 0, end: 2 }]);
});

test('a layer of any shape, with tiles as large as it may have, fits every message, write and read', async () => {
  const kinds = upTo(199).map((index) => `k${index}`);
  const values = [
    { aggregate: 'stats', field: 'v' },
    { aggregate: 'distinct', field: 'id' },
    { aggregate: 'top', field: 'id' },
    { aggregate: 'quantiles', field: 'v' },
    { aggregate: 'categories', field: 'k', categories: kinds },
    { aggregate: 'series', of: 'mean', field: 'v', key: 'k', keys: kinds },
  ];
  const options = clusterOptions();
  const proxy = await measuringProxy(options.cassandra, 5);
  const tiletide = await open({ ...options, cassandra: proxy.address });
  const topic = unique('points');
  await tiletide.publish(topic, scattered(60_000, 2), { partitions: 1 });
  const shape = fc.record({
    bins: fc.constantFrom(undefined, 1, 8, 32, 48, 1024),
    levels: fc.constantFrom('0', '0-1'),
    timed: fc.boolean(),
  });

  for (const value of values) {
    const property = fc.asyncProperty(shape, async ({ bins, levels, timed }) => {
      const layer = {
        name: unique('shape'),
        source: { topic },
        x: 'x',
        y: 'y',
        projection: UNIT_SQUARE,
        levels,
        bins,
        value,
      };
      if (timed) layer.time = { field: 't', slice: '1h' };
      const isLegal = await addWithSmallTopic(tiletide, options, layer).then(Boolean, (error) => {
        expect(error.message).toMatch(/fewer bins/);
        return false;
      });
      fc.pre(isLegal);
      await tiletide.run([layer.name], { ...CAUGHT_UP, windowMs: 1000 });
      expect(await tiletide.verify(layer.name)).toMatchObject({
        ok: true,
        counts: { stored: { accepted: 60_000 } },
      });
      await tiletide.delete(layer.name);
    });
    await fc.assert(property, {
      numRuns: 2,
      examples: [[{ bins: undefined, levels: '0', timed: false }]],
      endOnFailure: true,
    });
  }
  expect(proxy.longest.up).toBeGreaterThan(MIB / 2);
  expect(proxy.longest.up).toBeLessThan(1.1 * MIB);
  expect(proxy.longest.down).toBeLessThan(40 * MIB);
});

const HOARDER = `export default { aggregate: {
  schema: { type: 'array', items: 'string' }, outputs: ['n'], valueOfRecord: ({ id }) => id.repeat(20), empty: () => [],
  add: (all, id) => (all.push(id), all), merge: (a, b) => a.concat(b), finish: (all) => ({ n: all.length }) } };`;

test("a module's tile grows past what Cassandra takes in one write, and leaves no parts behind", async () => {
  const options = clusterOptions();
  const tiletide = await open(options);
  const name = unique('hoard');
  const layer = {
    name,
    x: 'x',
    y: 'y',
    levels: 0,
    bins: 1,
    fields: { id: 'string' },
    module: fileWith('hoarder.js', HOARDER),
  };
  const generation = await addWithSmallTopic(tiletide, options, layer);
  for (const seed of [1, 2]) {
    await tiletide.publish(name, scattered(7000, seed));
    await tiletide.run([name], CAUGHT_UP);
  }
  expect((await tiletide.tile(name, { z: 0, x: 0, y: 0 })).bins).toEqual([[0, 0, 14_000]]);

  const keyspace = options.cassandra.split('/')[1];
  const client = new cassandra.Client({
    contactPoints: [servers.cassandra],
    localDataCenter: 'datacenter1',
    keyspace,
  });
  onTestFinished(() => client.shutdown());
  const { rows } = await client.execute(`SELECT version FROM parts_${generation}`);
  expect(rows.length).toBeGreaterThan(32);
  expect(new Set(rows.map(({ version }) => String(version)))).toEqual(new Set(['14000']));

  await client.execute(`TRUNCATE parts_${generation}`);
  await expect(tiletide.tile(name, { z: 0, x: 0, y: 0 })).rejects.toThrow(
    'tile 0/0/0 is damaged: some of its parts are missing',
  );
  await tiletide.delete(name);
  const tables = await client.execute('SELECT table_name FROM system_schema.tables WHERE keyspace_name = ?', [
    keyspace,
  ]);
  expect(tables.rows.map((row) => row.table_name)).toEqual(['blocks', 'documents']);
});

test('a block of the largest rows of format 1 is read a page at a time', async () => {
  const options = clusterOptions();
  const proxy = await measuringProxy(options.cassandra, 5);
  const { log, store } = await connect({ ...options, cassandra: proxy.address, logger: silent });
  onTestFinished(() => Promise.all([log.close(), store.close()]));
  const id = '0123456789abcdef';
  const definition = {
    levels: [3],
    bins: [64, 64],
    projection: UNIT_SQUARE,
    value: { aggregate: 'distinct', field: 'id' },
  };
  await store.createGeneration(id);
  await store.putDocument(
    { owner: id, name: 'generation' },
    { version: 1, text: JSON.stringify({ format: 1, value: { definition } }) },
  );
  const tiles = upTo(9).map((slot) => ({
    tile: tileId(3, 0, 0) + slot,
    version: 1,
    summary: Buffer.of(1),
    data: Buffer.alloc(8 * MIB, slot),
  }));
  await store.writeTiles(id, tiles);
  const read = await store.readTiles(
    id,
    tiles.map(({ tile }) => tile),
  );
  expect(read.map(({ data }) => [data.length, data[0]])).toEqual(
    tiles.map(({ data }) => [data.length, data[0]]),
  );
  expect(proxy.longest.down).toBeGreaterThan(8 * MIB);
  expect(proxy.longest.down).toBeLessThan(40 * MIB);
  await store.dropGeneration(id);
});

test('topics that take only small messages get smaller batches, and shorter rejects', async () => {
  const options = clusterOptions();
  const tiletide = await open(options);
  const name = unique('small');
  await createTopic(`${options.namespace}.rejects`, 40_000, 1);
  await createTopic(`${options.namespace}.tile-changed`, 40_000, 1);
  await tiletide.publish(name, [...scattered(3000, 3), { x: 'bad', padding: 'p'.repeat(900_000) }]);
  await tiletide.run([{ name, x: 'x', y: 'y', levels: 14 }], CAUGHT_UP);
  expect(await tiletide.status(name)).toMatchObject({ accepted: 3000, rejected: 1 });
  expect(await tiletide.rejects(name)).toMatchObject([{ size: 900_024, bytes: { length: 16_384 } }]);
});

test('new topics have unclean leader election turned off, whatever the default', async () => {
  const tiletide = await open(clusterOptions());
  const name = unique('clean');
  await tiletide.publish(name, [{}]);
  const resource = { type: ConfigResourceTypes.TOPIC, name, configNames: ['unclean.leader.election.enable'] };
  const { resources } = await withAdmin((admin) => admin.describeConfigs({ resources: [resource] }));
  expect(resources[0].configEntries).toMatchObject([{ configValue: 'false', isDefault: false }]);
});
