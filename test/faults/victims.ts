// Layers whose topics are deleted or truncated while the other faults go on. None may pass over what it has lost.
import { expect, onTestFinished } from 'vitest';
import { connect } from '../../src/apps/library/connect.js';
import { partialsTopic, pointsTopic } from '../../src/model/topics/topics.js';
import {
  CAUGHT_UP,
  expectSameRows,
  exportedRows,
  open,
  randomPoints,
  runInBackground,
  silent,
} from '../support/helpers.js';
import { referenceLevels, referenceRows } from '../support/reference.js';
import { withRetries } from './outcome.js';

const LEVELS = [0, 1];
/** One for each broker. */
const PARTITIONS = 3;
const POLL = { timeout: 150_000, interval: 500 };

/** They have a namespace and workers of their own. `canTruncate` adds a layer whose topic has one replica. */
export async function prepareVictims(shared, seed, { canTruncate }) {
  const namespace = `victims${seed}`;
  const options = { ...shared, namespace };
  const tiletide = await open(options);
  const { log } = await connect({ ...options, logger: silent });
  const { log: unreplicated } = await connect({
    ...options,
    kafkaReplicas: options.kafka && 1,
    logger: silent,
  });
  onTestFinished(() => Promise.all([log.close(), unreplicated.close()]));
  const points = randomPoints(600, seed);

  /** `loses` is which of its topics is harmed. */
  async function add(kind, loses) {
    const name = `${namespace}-${kind}`;
    const logOf = (topic) => (kind === 'truncated' && topic === loses ? unreplicated : log);
    const source = pointsTopic(name, PARTITIONS);
    await withRetries(() => logOf('source').ensureTopic(source));
    const { generation } = await withRetries(() =>
      tiletide.add({ name, x: 'x', y: 'y', levels: LEVELS }, { partitions: PARTITIONS }),
    );
    const partials = partialsTopic({ id: generation, stream: { namespace, partitions: PARTITIONS } });
    await withRetries(() => logOf('partials').ensureTopic(partials));
    await withRetries(() => tiletide.publish(name, points.slice(0, 150)));
    return { name, loses, topic: { source, partials }[loses] };
  }

  // Four seeds in a row go through every pair.
  const survivor = await add('survivor');
  const deleted = await add('deleted', seed & 2 ? 'source' : 'partials');
  const truncated = canTruncate && (await add('truncated', seed & 1 ? 'source' : 'partials'));
  const victims = [deleted, truncated].filter(Boolean);
  const names = [survivor, ...victims].map(({ name }) => name);
  await tiletide.run(names, CAUGHT_UP);
  const running = [survivor, deleted].map(({ name }) => runInBackground(tiletide, [name], { windowMs: 250 }));
  if (truncated?.loses === 'partials') {
    // Only partials that are not merged yet can be lost.
    const binner = runInBackground(tiletide, [truncated.name], { roles: ['binner'] });
    await tiletide.publish(truncated.name, points.slice(150, 300));
    const isWaiting = async () =>
      (await withRetries(() => log.offsets(truncated.topic.name))).every(({ start, end }) => end > start);
    await expect.poll(isWaiting, POLL).toBe(true);
    await binner.stop();
  }

  async function recordsIn(topic) {
    const reader = log.openReader(topic);
    const found = [];
    for (const [partition, { start, end }] of (await log.offsets(topic)).entries()) {
      for (let from = start; from < end;) {
        for (const { records, next } of await reader.read([{ partition, from }], { waitMs: 500 })) {
          for (let index = 0; index < records.length; index++) found.push(JSON.parse(records.record(index)));
          from = next;
        }
      }
    }
    reader.close();
    return found;
  }

  const status = (name) => withRetries(() => tiletide.status(name));
  async function expectExact(name, records) {
    const expected = referenceRows(records, { levels: LEVELS });
    await expect
      .poll(() => status(name), POLL)
      .toMatchObject({ accepted: records.length, problem: null, levels: referenceLevels(expected) });
    expectSameRows(await withRetries(() => exportedRows(tiletide, name)), expected);
  }

  async function expectToStopAndBeRebuilt({ name }, problem) {
    await expect
      .poll(() => status(name), POLL)
      .toMatchObject({ state: 'stopped', needsRebuild: true, problem: expect.stringMatching(problem) });
    expect((await status(name)).accepted).toBeLessThan(450);
    await withRetries(() => tiletide.rebuild(name, { partitions: 1 }));
    await expectExact(name, await withRetries(() => recordsIn(name)));
  }

  return {
    truncatedTopic: truncated?.topic?.name,

    async deleteTopics({ pause }) {
      await pause(1000, 8000);
      for (const name of [deleted.topic.name, `${namespace}.tile-changed`])
        await withRetries(() => log.deleteTopic(name));
      await pause(0, 2000);
      // As a broker that creates topics on demand would. It may not have heard of the deletion yet.
      await expect
        .poll(
          () =>
            log
              .ensureTopic(deleted.topic)
              .then(() => log.offsets(deleted.topic.name))
              .then(
                (all) => all[0].end,
                () => -1,
              ),
          POLL,
        )
        .toBe(0);
    },

    /** The topics first grow past all old positions, so that offsets alone show nothing. */
    async expectNoneToSkip() {
      for (const name of names) await withRetries(() => tiletide.publish(name, points.slice(300)));
      if (truncated) running.push(runInBackground(tiletide, [truncated.name]));
      await Promise.all([
        expectExact(survivor.name, [...points.slice(0, 150), ...points.slice(300)]),
        expectToStopAndBeRebuilt(deleted, /has been deleted and made again|does not exist/),
      ]);
      if (truncated)
        await expectToStopAndBeRebuilt(
          truncated,
          truncated.loses === 'source' ? /has been truncated/ : /has lost the partials|has been truncated/,
        );
      await Promise.allSettled(running.map(({ stop }) => stop()));
      for (const name of names) await withRetries(() => tiletide.delete(name));
    },
  };
}
