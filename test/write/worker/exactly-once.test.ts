import avro from 'avsc';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { connect } from '../../../src/apps/library/connect.js';
import { addressOf } from '../../../src/core/pyramid/tile-id.js';
import { loadLayer } from '../../../src/model/layer/layer-file.js';
import { addLayer } from '../../../src/model/state/streams.js';
import { partialsTopic } from '../../../src/model/topics/topics.js';
import { Binner } from '../../../src/write/binner/binner.js';
import { MergeMemory } from '../../../src/write/merger/merge-memory.js';
import { Merger } from '../../../src/write/merger/merger.js';
import { PositionTracker } from '../../../src/write/merger/position-tracker.js';
import { prepareToRun } from '../../../src/write/worker/generation-runner.js';
import {
  CAUGHT_UP,
  expectSameRows,
  exportedRows,
  folderWith,
  open,
  randomPoints,
  seededRandom,
  silent,
} from '../../support/helpers.js';
import { referenceLevels, referenceRows, upTo } from '../../support/reference.js';
import { Crash, crashesOf, intercepted, NEVER, NO_GROUP, ONE_TURN } from './crashes.js';

const LEVELS = upTo(7);

/** The real roles on the embedded log and store, driven one turn at a time. */
async function rig(aggregate = 'count', source = {}) {
  const data = folderWith();
  const services = await connect({ data, logger: silent });
  onTestFinished(() => Promise.all([services.log.close(), services.store.close()]));
  const layer = {
    name: 'p',
    source,
    x: 'x',
    y: 'y',
    levels: LEVELS,
    bins: 16,
    value: aggregate === 'count' ? aggregate : { aggregate, field: 'v' },
  };
  const generation = await addLayer(services, await loadLayer(layer), { partitions: 2 });
  await prepareToRun({ ...services, registry: {} }, generation, NEVER);
  const tiletide = await open({ data });

  async function readAll(topic) {
    const reader = services.log.openReader(topic);
    const messages = [];
    for (const [partition, { start, end }] of (await services.log.offsets(topic)).entries()) {
      for (let from = start; from < end;) {
        const [{ records, next }] = await reader.read([{ partition, from }], { waitMs: 0 });
        for (let index = 0; index < records.length; index++)
          messages.push({ partition, value: records.record(index) });
        from = next;
      }
    }
    return messages;
  }

  return {
    services,
    generation,
    tiletide,
    readAll,
    publish: (partition, points) =>
      services.log.append(
        'p',
        partition,
        points.map((point) => ({ value: JSON.stringify(point) })),
      ),
    bin: (using = services) =>
      new Binner(using, generation, NO_GROUP, ONE_TURN, { windowMs: 1 }).run([0, 1, 2, 3]),
    merge: (using = services, memory = new MergeMemory()) =>
      new Merger(using, generation, NO_GROUP, ONE_TURN, { windowMs: 1, memory }).run([0, 1]),

    async expectExact(points) {
      await tiletide.run(['p'], CAUGHT_UP);
      const expected = referenceRows(points, { levels: LEVELS, bins: [16, 16], aggregate });
      expectSameRows(await exportedRows(tiletide, 'p'), expected, aggregate === 'stats' ? 1e-10 : 0);
      const status = await tiletide.status('p');
      expect(status).toMatchObject({ accepted: points.length, lag: 0 });
      if (aggregate !== 'stats') expect(status.levels).toMatchObject(referenceLevels(expected));

      const announced = new Set(
        (await readAll('tiletide.tile-changed'))
          .map(({ value }) => JSON.parse(value))
          .map(({ z, x, y, version }) => [z, x, y, version].join()),
      );
      for (const z of LEVELS) {
        for (const block of await services.store.listBlocks(generation.id, z)) {
          for (const { tile, version } of await services.store.readHeaders(generation.id, block)) {
            expect(announced).toContain([...Object.values(addressOf(tile)), version].join());
          }
        }
      }
    },
  };
}

test('any split into windows, with any repeats, gives the same tiles', async () => {
  const step = fc.record({
    partition: fc.nat(3),
    size: fc.integer({ min: 1, max: 60 }),
    repeats: fc.array(fc.nat(), { maxLength: 4 }),
    merge: fc.boolean(),
  });
  const aggregates = fc.constantFrom('count', 'sum', 'min', 'max', 'mean', 'stats');
  const property = fc.asyncProperty(
    aggregates,
    fc.array(step, { minLength: 1, maxLength: 12 }),
    fc.nat(),
    async (aggregate, steps, seed) => {
      const { services, generation, publish, bin, merge, readAll, expectExact } = await rig(aggregate);
      const unsent = randomPoints(
        steps.reduce((total, { size }) => total + size, 0),
        seed,
      );
      const points = [...unsent];
      const { name } = partialsTopic(generation);
      const sent = [];
      for (const step of steps) {
        await publish(step.partition, unsent.splice(0, step.size));
        await bin();
        sent.push(...(await readAll(name)));
        for (const { partition, value } of step.repeats.map((pick) => sent[pick % sent.length]))
          await services.log.append(name, partition, [{ value }]);
        if (step.merge) await merge();
      }
      await expectExact(points);
    },
  );
  await fc.assert(property, { seed: 10, numRuns: 20, endOnFailure: true });
});

test.each([1, 2, 3, 4, 5, 6, 7, 8])(
  'crashes before and after any write, and writes that land late, lose and double nothing (seed %i)',
  async (seed) => {
    const { services, publish, bin, merge, expectExact } = await rig(seed % 2 ? 'count' : 'mean');
    const random = seededRandom(seed);
    const points = randomPoints(1500, seed);
    const { crashing, late, crashes } = crashesOf(services, random);

    for (let first = 0; first < points.length; first += 50) {
      await publish(Math.floor(random() * 4), points.slice(first, first + 50));
      await crashing(bin, 9);
      await crashing(merge, 45);
      if (late.length > 0 && random() < 0.5) await late.splice(Math.floor(random() * late.length), 1)[0]();
    }
    await bin();
    await merge();
    for (const write of late) await write();
    expect(crashes()).toBeGreaterThan(10);
    await expectExact(points);
  },
);

test('a tile that was written but not announced is announced by the next merger', async () => {
  const { services, publish, bin, merge, expectExact } = await rig();
  const points = randomPoints(20, 1);
  await publish(0, points);
  await bin();
  await expect(
    merge(
      intercepted(services, (write, method) => (method === 'append' ? Promise.reject(new Crash()) : write())),
    ),
  ).rejects.toThrow(Crash);
  await expectExact(points);
});

test('a worker that gets its partitions back does not trust the tiles that it had cached', async () => {
  const { services, publish, bin, merge, expectExact } = await rig();
  const points = randomPoints(60, 5);
  const own = new MergeMemory();
  for (const [turn, memory] of [own, new MergeMemory(), own].entries()) {
    await publish(0, points.slice(20 * turn, 20 * (turn + 1)));
    await bin();
    await merge(services, memory);
  }
  await expectExact(points);
});

test.each([
  ['data', 'tile 0/0/0 is damaged'],
  ['summary', 'the summary of tile 0/0/0 is damaged'],
])('damage to the %s of a tile stops the layer, and its status names the tile', async (part, message) => {
  const { services, generation, publish, bin, merge, tiletide } = await rig();
  await publish(0, randomPoints(5, 6));
  await bin();
  await merge();
  const [top] = await services.store.readTiles(generation.id, [0]);
  await services.store.writeTiles(generation.id, [{ ...top, version: 99, [part]: Buffer.from([1]) }]);
  if (part === 'data') await publish(0, randomPoints(1, 7));
  await expect(tiletide.run(['p'], CAUGHT_UP)).rejects.toThrow(message);
  expect((await tiletide.status('p')).problem).toContain(message);
  expect(await tiletide.rebuild('p')).toMatchObject({ problem: null, lag: 0 });
});

test('a binner that stalled before recording its cut gives way to the one that went on', async () => {
  const { services, publish, bin, expectExact } = await rig();
  const points = randomPoints(40, 2);
  await bin();
  await publish(0, points.slice(0, 10));
  const stalled = intercepted(services, async (write) => {
    await publish(0, points.slice(10));
    await bin();
    return write();
  });
  await expect(bin(stalled)).rejects.toThrow('another worker has taken over partition 0');
  await expectExact(points);
});

const dyingOnAppend = (services) =>
  intercepted(services, (write, method) => (method === 'append' ? Promise.reject(new Crash()) : write()));

test('a window that no longer gives the same partials stops the layer', async () => {
  const { services, publish, bin } = await rig();
  await publish(0, [
    { x: 1, y: 1 },
    { x: 90, y: 1 },
  ]);
  await expect(bin(dyingOnAppend(services))).rejects.toThrow(Crash);
  const compacted = (topic) => {
    const reader = services.log.openReader(topic);
    const read = async (...args) =>
      (await reader.read(...args)).map((chunk) => (chunk.records.length--, chunk));
    return { read, close: () => reader.close() };
  };
  const log = Object.assign(Object.create(services.log), { openReader: compacted });
  await expect(bin({ ...services, log })).rejects.toThrow(
    'offsets 0 to 2 of partition 0 of p no longer give the partials',
  );
});

test('a schema that turns up between a crash and the redo does not change the window', async () => {
  const { services, bin, merge, tiletide } = await rig('count', { format: 'avro' });
  const type = avro.Type.forValue({ x: 1, y: 1 });
  const send = () => services.log.append('p', 0, [{ value: Buffer.from([0, 0, 0, 0, 7, 2, 2]) }]);
  await send();
  await expect(
    bin(dyingOnAppend({ ...services, registry: { schemaOf: async () => undefined } })),
  ).rejects.toThrow(Crash);
  await send();
  await bin({
    ...services,
    registry: { schemaOf: async () => ({ text: JSON.stringify(type.schema()), references: [] }) },
  });
  await merge();
  expect(await tiletide.status('p')).toMatchObject({
    accepted: 1,
    rejectedByReason: { 'unknown-schema': 1 },
  });
});

test('a topic that was deleted and made again stops the layer, however full it is by then', async () => {
  const { services, publish, bin, tiletide } = await rig();
  await publish(0, randomPoints(5, 1));
  await bin();
  await services.log.deleteTopic('p');
  await services.log.ensureTopic({ name: 'p', partitions: 4, config: {} });
  await publish(0, randomPoints(9, 2));
  await expect(bin()).rejects.toThrow('the topic p has been deleted and made again');
  await expect(tiletide.run(['p'], CAUGHT_UP)).rejects.toThrow('rebuild the layer');
  expect((await tiletide.status('p')).lag).toBeNull();
  expect(await tiletide.rebuild('p')).toMatchObject({ accepted: 9, lag: 0 });
});

test('records that expired since the layer was added stop it', async () => {
  const { services, publish, tiletide } = await rig();
  await publish(0, randomPoints(5, 3));
  await services.log.trim('p', 0, 3);
  await expect(tiletide.run(['p'], CAUGHT_UP)).rejects.toThrow('offset 0 is no longer in partition 0 of p');
});

test('rejects reach their topic with their bytes and reason, and are counted once through a crash', async () => {
  const { services, generation, bin, readAll, tiletide } = await rig();
  const values = [
    '{"x":1,"y":1}',
    Buffer.from([255, 0]),
    null,
    '{"x":1}',
    '{"x":1,"y":"NaN"}',
    '{"x":1,"y":90}',
  ];
  await services.log.append(
    'p',
    2,
    values.map((value) => ({ value })),
  );
  const dying = intercepted(services, async (write, method) =>
    method === 'append' ? write().then(() => Promise.reject(new Crash())) : write(),
  );
  await expect(bin(dying)).rejects.toThrow(Crash);
  await tiletide.run(['p'], CAUGHT_UP);

  const rejectedByReason = { undecodable: 1, 'missing-field': 1, 'not-a-number': 1, 'out-of-bounds': 1 };
  expect(await tiletide.status('p')).toMatchObject({ accepted: 1, rejected: 4, rejectedByReason, lag: 0 });
  const rejects = (await readAll('tiletide.rejects')).map(({ value }) => JSON.parse(value));
  expect(rejects.map(({ offset }) => offset)).toEqual([1, 3, 4, 5, 1, 3, 4, 5]);
  expect(rejects[0]).toMatchObject({
    layer: 'p',
    generation: generation.id,
    topic: 'p',
    partition: 2,
    reason: 'undecodable',
    bytes: '/wA=',
  });
});

test('partials are not trimmed past the position that is stored', async () => {
  const { services, generation, publish, bin, expectExact } = await rig();
  const points = randomPoints(40, 4);
  await publish(0, points);
  await bin();
  const advance = vi.spyOn(PositionTracker.prototype, 'advance');
  onTestFinished(() => advance.mockRestore());
  // While the first position is stored, a write beside the reading moves it on, and its own commit never lands.
  const overtaken = intercepted(services, async (write, method) => {
    const result = await write();
    if (method !== 'putDocument' || points.length > 40) return result;
    points.push({ x: 1, y: 1 });
    await publish(1, points.slice(-1));
    await bin();
    advance.mock.contexts.at(-1).position.offset++;
    return result;
  });
  await new Merger(overtaken, generation, NO_GROUP, ONE_TURN, { windowMs: 1, memory: new MergeMemory() }).run(
    [0],
  );
  expect(points).toHaveLength(41);
  await expectExact(points);
});
