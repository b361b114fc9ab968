// Rebuilding, verifying and managing layers. It runs on the embedded log and store, and on the real servers.
import { randomBytes } from 'node:crypto';
import { describe, expect, onTestFinished, test } from 'vitest';
import { connect } from '../../../src/apps/library/connect.js';
import { UsageError } from '../../../src/apps/library/index.js';
import { Bins, spanOf } from '../../../src/core/aggregate/bins.js';
import { tileId } from '../../../src/core/pyramid/tile-id.js';
import { decodeTile, encodeTile } from '../../../src/core/tile/tile-codec.js';
import { sleep } from '../../../src/support/retry.js';
import { AGGREGATES } from '../../support/aggregates.js';
import {
  CAUGHT_UP,
  expectSameRows,
  exportedRows,
  open,
  randomPoints,
  recordingLogger,
  runInBackground,
  silent,
} from '../../support/helpers.js';
import { jsonOf, listen } from '../../support/http.js';
import { referenceRows, upTo } from '../../support/reference.js';

const MAX = { value: { aggregate: 'max', field: 'v' } };
const reference = (points, aggregate = 'count') => referenceRows(points, { levels: upTo(4), aggregate });

export function describeReplay(newOptions) {
  async function rig(keys = {}) {
    const options = newOptions();
    const logger = recordingLogger();
    const topic = `t${randomBytes(4).toString('hex')}`;
    const layer = { name: 'p', source: { topic }, x: 'x', y: 'y', levels: '0-4', ...keys };
    const tiletide = await open({ ...options, logger });
    const { log, store } = await connect({ ...options, logger: silent });
    onTestFinished(() => Promise.all([log.close(), store.close()]));
    const { generation } = await tiletide.add(layer);
    return {
      ...{
        tiletide,
        log,
        store,
        logger,
        layer,
        topic,
        generation,
        namespace: options.namespace ?? 'tiletide',
      },
      send: (partition, points) =>
        log.append(
          topic,
          partition,
          points.map((point) => ({ value: JSON.stringify(point) })),
        ),
      catchUp: () => tiletide.run(['p'], CAUGHT_UP),
      accepted: (name) => async () => (await tiletide.status(name)).accepted,
      rows: (name = 'p') => exportedRows(tiletide, name),
    };
  }

  describe('rebuild', () => {
    test('switches under a running worker and server, rolls back, and prunes', async () => {
      const { tiletide, log, store, layer, generation, namespace, send, accepted, rows, logger } =
        await rig();
      const points = randomPoints(600, 1);
      await send(0, points.slice(0, 200));
      runInBackground(tiletide, []);
      const { url } = await tiletide.serve({ port: 0 });
      const client = await listen(`${url}/layers/p/events`);
      await expect.poll(accepted('p')).toBe(200);

      const rebuilt = await tiletide.rebuild({ ...layer, ...MAX });
      expect(rebuilt).toMatchObject({ accepted: 200, previous: generation, next: null });
      await send(1, points.slice(200, 400));
      await expect.poll(accepted('p')).toBe(400);
      expectSameRows(await rows(), reference(points.slice(0, 400), 'max'));
      await expect.poll(() => client.named('metadata-changed').at(-1).generation).toBe(rebuilt.generation);
      expect((await jsonOf(`${url}/layers/p/tiles/0/0/0.json`)).generation).toBe(rebuilt.generation);

      expect(await tiletide.rollBack('p')).toMatchObject({ generation, previous: rebuilt.generation });
      expect(await tiletide.prune('p')).toEqual([rebuilt.generation]);
      await send(2, points.slice(400));
      await expect.poll(accepted('p')).toBe(600);
      expectSameRows(await rows(), reference(points));
      expect(await store.readTiles(rebuilt.generation, [0])).toEqual([]);
      await expect(log.offsets(`${namespace}.partials.${rebuilt.generation}`)).rejects.toThrow(
        'does not exist',
      );
      await expect(tiletide.rollBack('p')).rejects.toThrow('p has no previous generation');
      expect(logger.lines.filter((line) => line.includes('stopped'))).toEqual([]);
    });

    test('starts at a time or at offsets, and says how much history is gone', async () => {
      const { tiletide, log, topic, send, rows } = await rig();
      const points = randomPoints(40, 2);
      await send(0, points.slice(0, 10));
      await sleep(20);
      const fromTime = new Date();
      await send(0, points.slice(10, 30));
      await send(1, points.slice(30));
      await tiletide.rebuild('p', { fromOffsets: { 0: 25 } });
      expectSameRows(await rows(), reference(points.slice(25)));

      await log.trim(topic, 0, 4);
      await expect(tiletide.rebuild('p')).rejects.toThrow(
        `retention has removed 4 of 40 offsets (10%) to replay from ${topic}; pass --allow-missing-history`,
      );
      await tiletide.rebuild('p', { fromTime });
      expectSameRows(await rows(), reference(points.slice(10)));
      expect(await tiletide.verify('p')).toMatchObject({ ok: true });

      await log.trim(topic, 0, 30);
      await expect(tiletide.rebuild('p', { fromTime })).rejects.toThrow('removed up to 30 of 40 offsets');
      expect(await tiletide.rebuild('p', { allowMissingHistory: true })).toMatchObject({
        accepted: 10,
        lag: 0,
      });
      await expect(tiletide.rebuild('p', { fromOffsets: { 1: 11 } })).rejects.toThrow(
        'has the offsets 0 to 10, and not 11',
      );
      await expect(tiletide.rebuild('p', { fromOffsets: { 4: 0 } })).rejects.toThrow(
        'has the partitions 0 to 3, and not 4',
      );
    });
  });

  describe('verify', () => {
    test('names tiles that are wrong, damaged, missing or invented', async () => {
      const { tiletide, store, generation, send, catchUp } = await rig();
      await send(0, [
        { x: 10, y: 50 },
        { x: 10, y: 50 },
        { x: 10, y: 91 },
      ]);
      await catchUp();
      const counts = { accepted: 2, rejected: { 'out-of-bounds': 1 } };
      expect(await tiletide.verify('p')).toMatchObject({
        ok: true,
        tiles: 5,
        counts: { stored: counts, recomputed: counts },
      });

      const [top] = await store.readTiles(generation, [tileId(0, 0, 0)]);
      const bins = new Bins(AGGREGATES.count);
      const marks = decodeTile(0, top.data, 65536, bins);
      bins.states[0]++;
      await store.writeTiles(generation, [
        { ...top, version: 4, data: encodeTile(marks, spanOf(bins), 65536, 2) },
        { ...top, version: 4, tile: tileId(1, 1, 0), data: top.data.subarray(1) },
        { ...top, tile: tileId(3, 0, 0) },
      ]);
      await send(1, [{ x: -100, y: -50 }]);
      // A tile that claims to hold the next window already makes the merger drop it.
      bins.length = 0;
      const liar = {
        ...top,
        tile: tileId(4, 3, 10),
        version: 1,
        data: encodeTile(new Map([[1, 1]]), spanOf(bins), 65536, 2),
      };
      await store.writeTiles(generation, [liar]);
      expect(await tiletide.verify('p')).toMatchObject({
        ok: false,
        lag: 1,
        differences: [
          {
            z: 0,
            x: 0,
            y: 0,
            difference: '1 bin differs: column 135, row 86 has count 3, and the topic gives count 2',
          },
          { z: 1, x: 1, y: 0, difference: 'it is damaged: its checksum does not match' },
          { z: 3, x: 0, y: 0, difference: 'no record falls in it' },
          {
            z: 4,
            x: 3,
            y: 10,
            difference: expect.stringContaining('has nothing, and the topic gives count 1'),
          },
        ],
      });
    });

    test('agrees with a live layer whose sums round, and cannot verify once history has expired', async () => {
      const { tiletide, log, topic, send, accepted } = await rig({
        value: { aggregate: 'stats', field: 'v' },
      });
      runInBackground(tiletide, ['p'], { windowMs: 10 });
      const points = randomPoints(20_000, 3).map((point, index) => ({
        ...point,
        v: (point.v / 7) * 10 ** (index % 9),
      }));
      let isOver = false;
      const flowing = (async () => {
        for (let turn = 0; !isOver && points.length > 0; turn++) {
          await send(turn % 4, points.splice(0, 20));
          await sleep(10);
        }
      })();
      await expect.poll(accepted('p')).toBeGreaterThan(200);
      const results = [await tiletide.verify('p'), await tiletide.verify('p'), await tiletide.verify('p')];
      isOver = true;
      await flowing;
      expect(results).toMatchObject(Array(3).fill({ ok: true, differences: [] }));
      expect(results.some(({ lag }) => lag > 0)).toBe(true);

      await log.trim(topic, 0, 5);
      await expect(tiletide.verify('p')).rejects.toThrow(
        'cannot verify p: 5 of the offsets that it was made from have expired',
      );
    });
  });

  describe('layers', () => {
    test('are copied, renamed and deleted under a running worker, and a name can be used again', async () => {
      const { tiletide, layer, send, accepted, rows, logger } = await rig();
      const points = randomPoints(300, 4);
      const worker = runInBackground(tiletide, []);
      await send(0, points.slice(0, 100));
      await expect.poll(accepted('p')).toBe(100);
      const copy = await tiletide.copy('p', 'noon');
      expect(copy).toMatchObject({ name: 'noon', streaming: false, accepted: 100 });
      await expect.poll(async () => (await tiletide.status('p')).levels).toEqual(copy.levels);
      for (const taken of [
        () => tiletide.copy('p', 'noon'),
        () => tiletide.rename('p', 'noon'),
        () => tiletide.rename('p', 'a/b'),
      ])
        await expect(taken()).rejects.toThrow(UsageError);

      await tiletide.rename('p', 'q');
      await send(1, points.slice(100, 200));
      await expect.poll(accepted('q')).toBe(200);
      expectSameRows(await rows('noon'), reference(points.slice(0, 100)));
      await expect(tiletide.status('p')).rejects.toThrow('the layers are noon, q');

      await tiletide.delete('q');
      await tiletide.add({ ...layer, ...MAX, name: 'q' });
      await send(2, points.slice(200));
      await expect.poll(accepted('q')).toBe(300);
      expectSameRows(await rows('q'), reference(points, 'max'));
      await worker.stop();
      expect(logger.lines.filter((line) => line.includes('stopped'))).toEqual([]);
    });

    test('show their latest rejects, each once', async () => {
      const { tiletide, layer, topic, send, catchUp } = await rig();
      expect(await tiletide.rejects()).toEqual([]);
      await send(3, [...Array(2500).fill({ x: 1 }), { x: 1, y: 1 }, { x: 'a', y: 1 }]);
      await catchUp();
      await tiletide.run([{ ...layer, name: 'other', y: 'z' }], CAUGHT_UP);
      expect(await tiletide.rejects('p', { limit: 2 })).toMatchObject([
        { layer: 'p', topic, partition: 3, offset: 2499, reason: 'missing-field' },
        {
          offset: 2501,
          reason: 'not-a-number',
          detail: 'x is "a", not a finite number',
          bytes: Buffer.from('{"x":"a","y":1}'),
        },
      ]);
      expect(await tiletide.rejects('p', { limit: 9999 })).toHaveLength(2501);
    });

    test('stop alone when their topic is made again, and go on after a rebuild', async () => {
      const { tiletide, log, layer, topic, send, accepted, logger } = await rig();
      await tiletide.add({ ...layer, name: 'other', source: { topic: `${topic}b` } });
      runInBackground(tiletide, []);
      await send(0, randomPoints(5, 5));
      await expect.poll(accepted('p')).toBe(5);
      await log.deleteTopic(topic);
      await expect.poll(() => logger.lines.join('\n')).toMatch(new RegExp(`p has stopped: .*${topic}`));
      await tiletide.publish(topic, randomPoints(50, 6));
      await tiletide.publish(`${topic}b`, randomPoints(7, 6));
      await expect.poll(accepted('other')).toBe(7);
      expect(await tiletide.status('p')).toMatchObject({
        accepted: 5,
        lag: null,
        problem: `the topic ${topic} has been deleted and made again`,
      });

      await tiletide.rebuild('p');
      await tiletide.publish(topic, randomPoints(1, 7));
      await expect.poll(accepted('p')).toBe(51);
    });
  });
}
