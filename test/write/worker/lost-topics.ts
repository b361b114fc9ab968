// Topics that are deleted or made again under a layer. These cases run on the embedded log and on Kafka.
import { expect, onTestFinished, test } from 'vitest';
import { connect } from '../../../src/apps/library/connect.js';
import { sharedTopic } from '../../../src/model/topics/topics.js';
import {
  CAUGHT_UP,
  expectSameRows,
  exportedRows,
  open,
  randomPoints,
  runInBackground,
  silent,
} from '../../support/helpers.js';
import { listen } from '../../support/http.js';
import { referenceLevels, referenceRows, upTo } from '../../support/reference.js';

const LEVELS = upTo(3);
const POINTS = randomPoints(300, 1);

export function describeLostTopics(newOptions) {
  async function layerWith100() {
    const options = newOptions();
    const { namespace = 'tiletide' } = options;
    const tiletide = await open(options);
    const { log, store } = await connect({ ...options, logger: silent });
    onTestFinished(() => Promise.all([log.close(), store.close()]));
    const name = `${namespace}-p`;
    await tiletide.publish(name, POINTS.slice(0, 100));
    await tiletide.run([{ name, x: 'x', y: 'y', levels: LEVELS }], CAUGHT_UP);
    const { generation } = await tiletide.status(name);
    const partials = { name: `${namespace}.partials.${generation}`, partitions: 8, config: {} };

    async function binOnly(points) {
      await tiletide.publish(name, points);
      const binner = runInBackground(tiletide, [name], { roles: ['binner'] });
      const isBinned = async () => {
        const cuts = await Promise.all(
          upTo(3).map((source) => store.readDocument({ owner: generation, name: `cut/${source}` })),
        );
        return (await log.offsets(name)).every(
          ({ end }, source) => JSON.parse(cuts[source].text).value.from === end,
        );
      };
      await Promise.race([binner.done, expect.poll(isBinned).toBe(true)]);
      await binner.stop();
    }

    async function expectRebuildToMend(points) {
      await tiletide.rebuild(name);
      expectSameRows(await exportedRows(tiletide, name), referenceRows(points, { levels: LEVELS }));
      expect(await tiletide.status(name)).toMatchObject({ accepted: points.length, problem: null });
    }
    return { tiletide, log, store, name, namespace, generation, partials, binOnly, expectRebuildToMend };
  }

  const makeAgain = async (log, spec) => {
    await log.deleteTopic(spec.name);
    await log.ensureTopic(spec);
  };

  test('a deleted topic of partials is not made again, and the layer says that it has stopped', async () => {
    const { tiletide, log, name, partials, binOnly, expectRebuildToMend } = await layerWith100();
    await binOnly(POINTS.slice(100, 200));
    await log.deleteTopic(partials.name);
    await expect(binOnly(POINTS.slice(200))).rejects.toThrow(`${partials.name} does not exist`);
    await expect(tiletide.run([name], CAUGHT_UP)).rejects.toThrow(`${partials.name} does not exist`);
    expect(await tiletide.status(name)).toMatchObject({
      accepted: 100,
      state: 'stopped',
      needsRebuild: true,
    });
    await expectRebuildToMend(POINTS);
  });

  test('a topic of partials that is made again under running workers stops them', async () => {
    const { tiletide, log, name, partials, expectRebuildToMend } = await layerWith100();
    const { done } = runInBackground(tiletide, [name]);
    await makeAgain(log, partials);
    await tiletide.publish(name, POINTS.slice(100));
    await expect(done).rejects.toThrow(/partials\.\w+ (has been deleted and made again|does not exist)/);
    expect(await tiletide.status(name)).toMatchObject({ accepted: 100, state: 'stopped' });
    await expectRebuildToMend(POINTS);
  });

  test('partials that were lost before the id of their topic was recorded are missed by the merger', async () => {
    const { tiletide, log, store, name, generation, partials, binOnly } = await layerWith100();
    await binOnly(POINTS.slice(100, 200));
    await makeAgain(log, partials);
    // As format 1 would have left it: the new topic is taken for the old, and has grown past the merger's position.
    const rewrite = async (document, value, write) => {
      const key = { owner: generation, name: document };
      await write(key, (await store.readDocument(key)).version, JSON.stringify({ format: 1, value }));
    };
    await rewrite(
      'partials',
      { name: partials.name, id: await log.topicId(partials.name) },
      store.swapDocument.bind(store),
    );
    for (const partition of upTo(7)) {
      const { version } = await store.readDocument({ owner: generation, name: `merged/${partition}` });
      await log.append(partials.name, partition, Array(version).fill({ value: null }));
    }
    await binOnly(POINTS.slice(200));
    await expect(tiletide.run([name], CAUGHT_UP)).rejects.toThrow(
      /has lost the partials of offsets 25 to 50/,
    );
    expect(await tiletide.status(name)).toMatchObject({ accepted: 100, state: 'stopped' });
  });

  test('a layer and its maps go on when the topics of events and rejects are deleted', async () => {
    const { tiletide, log, name, namespace } = await layerWith100();
    runInBackground(tiletide, [name]);
    const { url } = await tiletide.serve({ port: 0 });
    const client = await listen(`${url}/layers/${name}/events`);
    await tiletide.publish(name, [{ x: 'bad' }]);
    await expect.poll(async () => (await tiletide.status(name)).rejected).toBe(1);
    const { lastId } = client;
    for (const kind of ['tile-changed', 'rejects']) await log.deleteTopic(sharedTopic(namespace, kind).name);

    await tiletide.publish(name, [...POINTS.slice(100), { x: 'bad' }]);
    const levels = referenceLevels(referenceRows(POINTS, { levels: LEVELS }));
    await expect
      .poll(() => tiletide.status(name))
      .toMatchObject({ accepted: 300, rejected: 2, levels, state: 'current' });
    await expect.poll(() => client.named('reset').length).toBeGreaterThan(0);
    // The new topic has passed the offsets in this id, which are of the old one.
    for (let round = 0; round < 3; round++) {
      await tiletide.publish(name, POINTS);
      await expect.poll(async () => (await tiletide.status(name)).lag).toBe(0);
    }
    const returning = await listen(`${url}/layers/${name}/events`, { 'last-event-id': lastId });
    await expect.poll(() => returning.named('reset').length).toBe(1);
  });
}
