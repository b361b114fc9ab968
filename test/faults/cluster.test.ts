import { Kafka, logLevel } from 'kafkajs';
import { afterAll, beforeAll, describe, expect, onTestFailed, test } from 'vitest';
import { settleAll } from '../../src/support/retry.js';
import { commandIn } from '../support/command.js';
import { CAUGHT_UP, folderWith, open } from '../support/helpers.js';
import { hasJava } from '../support/jars.js';
import { byIdLayersOf, expectByIdExact } from './by-id.js';
import { prepareCluster } from './cluster.js';
import {
  companionsOf,
  expectBothGenerations,
  expectCompanionsExact,
  layerFile,
  withRetries,
  SEEDS,
} from './outcome.js';
import { flow, startProducer } from './producer.js';
import {
  crashRebuild,
  dice,
  killCassandra,
  killLeader,
  networkFaults,
  workerFaults,
  Workers,
} from './schedule.js';
import { prepareVictims } from './victims.js';

const TIMEOUT_MS = 900_000;

describe.runIf(hasJava())('three brokers and three nodes', () => {
  let cluster;
  let producer;

  beforeAll(async () => {
    cluster = await prepareCluster();
    await cluster.start();
    producer = await startProducer(cluster.direct.kafka);
  }, TIMEOUT_MS);

  afterAll(async () => {
    producer?.stop();
    await cluster?.stop();
  });

  async function withAdmin(action) {
    const admin = new Kafka({
      brokers: cluster.direct.kafka.split(','),
      logLevel: logLevel.NOTHING,
      connectionTimeout: 10_000,
    }).admin();
    await admin.connect();
    return action(admin).finally(() => admin.disconnect());
  }

  async function partitionsOf(topic) {
    const { topics } = await withAdmin((admin) => admin.fetchTopicMetadata({ topics: [topic] }));
    return topics[0].partitions;
  }

  test("a layer is added, run and deleted with a node down, and with another team's topic leaderless", async () => {
    await cluster.start();
    const options = { ...cluster.direct, namespace: 'lame', kafkaReplicas: 3, cassandraReplicas: 3 };
    await (await open({ ...options, kafkaReplicas: 1 })).publish('unreplicated', [{}], { partitions: 3 });
    await (await open(options)).layers();
    await Promise.all([cluster.brokers[0].kill(), cluster.nodes[0].kill()]);
    const tiletide = await open(options);
    await withRetries(() => tiletide.publish('lame', [{ x: 1, y: 1 }]));
    await tiletide.run([{ name: 'lame', x: 'x', y: 'y', levels: 0 }], CAUGHT_UP);
    expect(await tiletide.status('lame')).toMatchObject({ accepted: 1, lag: 0 });
    await tiletide.delete('lame');
  });

  test('a layer stops after an unclean leader election, though its topic has grown past its position again', async () => {
    await cluster.start();
    const tiletide = await open({
      ...cluster.direct,
      namespace: 'unclean',
      kafkaReplicas: 3,
      cassandraReplicas: 3,
    });
    const [leader, follower] = cluster.brokers;
    const topic = {
      topic: 'unclean',
      replicaAssignment: [{ partition: 0, replicas: [1, 2] }],
      configEntries: [{ name: 'unclean.leader.election.enable', value: 'true' }],
    };
    const publish = (count) =>
      withRetries(() => tiletide.publish('unclean', Array(count).fill({ x: 1, y: 1 })));
    const run = () => tiletide.run([{ name: 'unclean', x: 'x', y: 'y', levels: 0 }], CAUGHT_UP);
    const inSync = () => partitionsOf('unclean').then(([{ isr }]) => isr, String);
    await withAdmin((admin) => admin.createTopics({ topics: [topic], waitForLeaders: false }));
    await expect.poll(inSync).toHaveLength(2);
    await publish(10);
    await run();

    await follower.kill();
    await publish(10);
    await run();
    await leader.kill();
    await follower.start();
    await expect.poll(inSync).toEqual([2]);
    await publish(15);
    const problem =
      'partition 0 of unclean has been truncated below offset 20, as by an unclean leader election';
    await expect.poll(() => tiletide.status('unclean')).toMatchObject({ state: 'stopped', problem });
    await expect(run()).rejects.toThrow(problem);
    expect(await withRetries(() => tiletide.status('unclean'))).toMatchObject({ accepted: 20 });
    await cluster.start();
    expect(await withRetries(() => tiletide.rebuild('unclean'))).toMatchObject({
      accepted: 25,
      problem: null,
    });
  });

  /** Feeds the topic of two workers' layers while they, a broker, a node and the network fail. Returns what was sent. */
  async function sendAmidFaults(
    { tiletide, options, workers, names, seed },
    truncatedTopic,
    moreFaults = () => [],
  ) {
    const topic = options.namespace;
    const partitions = await partitionsOf(topic);
    expect(partitions.map(({ replicas }) => replicas.length)).toEqual([3, 3, 3, 3]);
    onTestFailed(() => console.log(workers.running.map(({ output }) => output.stderr).join('\n')));
    workers.join();
    workers.join();
    const calm = new AbortController();
    const strand = (index) => dice(100 * seed + index);
    const flowing = flow(producer, {
      ...options,
      topic,
      seed,
      random: strand(0).random,
      signal: calm.signal,
    });
    flowing.catch(() => {});
    try {
      await expect
        .poll(async () => (await withRetries(() => tiletide.status(names[0]))).accepted)
        .toBeGreaterThan(0);
      let isOver = false;
      const others = settleAll([
        killLeader(
          cluster,
          partitions.map(({ leader }) => leader),
          truncatedTopic,
          strand(1),
        ),
        killCassandra(cluster, strand(2), seed % 5 === 0),
        networkFaults(cluster, strand(3)),
        ...moreFaults(strand),
      ]).finally(() => (isOver = true));
      await settleAll([others, workerFaults(workers, strand(5), () => isOver)]);
    } finally {
      calm.abort();
    }
    const sent = await flowing;
    expect(sent.aborted).toBeGreaterThan(0);
    return sent;
  }

  test.each(SEEDS)(
    'lose and double nothing under the faults of seed %i',
    { timeout: TIMEOUT_MS },
    async (seed) => {
      await cluster.start();
      const name = `seed${seed}`;
      const options = { ...cluster.direct, namespace: name, kafkaReplicas: 3, cassandraReplicas: 3 };
      const files = {
        'count.json': layerFile(name, 'avro', 'count'),
        'mean.json': layerFile(name, 'avro', 'mean'),
      };
      const command = commandIn(folderWith(files), {
        ...cluster.proxied,
        namespace: name,
        kafka_replicas: '3',
      });
      const tiletide = await open(options);
      await withRetries(() => tiletide.add(JSON.parse(files['count.json'])));
      const companions = companionsOf(name, 'avro');
      for (const layer of companions) await withRetries(() => tiletide.add(layer, { partitions: 3 }));
      const names = [name, ...companions.map((layer) => layer.name)];

      const victims = await prepareVictims(options, seed, { canTruncate: true });
      const workers = new Workers(command, names);
      const sent = await sendAmidFaults(
        { tiletide, options, workers, names, seed },
        victims.truncatedTopic,
        (strand) => [crashRebuild(command, ['mean.json'], strand(4)), victims.deleteTopics(strand(6))],
      );

      await expectBothGenerations({ tiletide, options, workers, name }, command, sent);
      await expectCompanionsExact({ tiletide, workers, name }, sent, seed);
      await Promise.all(workers.running.map((worker) => workers.end(worker, 'SIGKILL')));
      await victims.expectNoneToSkip();
      for (const layer of names) await withRetries(() => tiletide.delete(layer));
    },
  );

  // These layers run apart from the others, since all together would leave two cores no time for the servers.
  test.each(SEEDS)(
    'keep state by id exact under the faults of seed %i',
    { timeout: TIMEOUT_MS },
    async (seed) => {
      await cluster.start();
      const name = `ids${seed}`;
      const options = { ...cluster.direct, namespace: name, kafkaReplicas: 3, cassandraReplicas: 3 };
      const command = commandIn(folderWith(), { ...cluster.proxied, namespace: name, kafka_replicas: '3' });
      const tiletide = await open(options);
      const layers = byIdLayersOf(name, 'avro');
      await withRetries(() => tiletide.publish(name, []));
      for (const layer of layers) await withRetries(() => tiletide.add(layer, { partitions: 2 }));
      const names = layers.map((layer) => layer.name);
      const workers = new Workers(command, names);
      await expectByIdExact(
        { tiletide, workers, name },
        await sendAmidFaults({ tiletide, options, workers, names, seed }),
      );
      await Promise.all(workers.running.map((worker) => workers.end(worker, 'SIGKILL')));
      for (const layer of names) await withRetries(() => tiletide.delete(layer));
    },
  );
});
