// What layers with time do on any log and store.
import { expect, onTestFinished, test } from 'vitest';
import { openStore } from '../../../src/apps/library/connect.js';
import { tileId } from '../../../src/core/pyramid/tile-id.js';
import { rangeOf, sliceId } from '../../../src/core/time/slice-id.js';
import { commandIn } from '../../support/command.js';
import {
  CAUGHT_UP,
  expectSameRows,
  exportedRows,
  folderWith,
  open,
  runInBackground,
} from '../../support/helpers.js';
import { referenceRows, upTo } from '../../support/reference.js';
import { HOUR, hours, INTERVALS, iso, START, TIMED, timedPoints, within } from './records.js';

export function describeStreamsWithTime(newOptions) {
  async function setUp(keys = {}) {
    const options = newOptions();
    const store = await openStore(options);
    onTestFinished(() => store.close());
    const topic = options.namespace ?? 'p';
    return {
      options,
      store,
      topic,
      tiletide: await open(options),
      layer: { ...TIMED, source: { topic }, ...keys },
    };
  }
  const totalOf = async (tiletide, time, name = 'p') =>
    (await tiletide.tile(name, { z: 0, x: 0, y: 0 }, { time })).bins.reduce(
      (total, bin) => total + bin[2],
      0,
    );

  test('records in any order land in their own slices once, through a kill, a rebuild and a copy', async () => {
    const { options, store, topic, tiletide, layer } = await setUp({ levels: '0-1' });
    const points = timedPoints(1500, 2).filter(({ t }) => Date.parse(t) % 3 === 0);
    const command = commandIn(folderWith({ 'p.json': JSON.stringify(layer) }), options);
    await tiletide.publish(topic, points.slice(0, 150));
    const first = command.start('run', 'p.json');
    await expect.poll(async () => (await tiletide.layers()).at(0)?.accepted).toBe(150);
    await tiletide.publish(topic, points.slice(150, 300));
    await new Promise((resolve) => setTimeout(resolve, 400));
    first.child.kill('SIGKILL');
    await first.done;
    await tiletide.publish(topic, points.slice(300));
    await command.ok('run', 'p', '--until-caught-up');
    await tiletide.copy('p', 'copy');
    const { generation } = await tiletide.status('p');
    expect(await tiletide.verify('p')).toMatchObject({
      ok: true,
      counts: { stored: { accepted: points.length } },
    });

    const slice = sliceId(Math.floor(Date.parse(points[0].t) / HOUR));
    const [tile] = await store.readTiles(generation, [0], slice);
    await store.writeTiles(generation, [
      { ...tile, version: tile.version + 1e6, data: Buffer.from('damage') },
    ]);
    const from = Math.floor((Date.parse(points[0].t) - START) / HOUR);
    expect((await tiletide.verify('p')).differences).toMatchObject([
      { z: 0, slice: hours(from, from + 1).replaceAll('.000', '') },
    ]);

    await tiletide.rebuild('p');
    for (const name of ['p', 'copy']) {
      for (const [from, to] of [...INTERVALS.slice(1), [0, 1200]]) {
        const expected = referenceRows(within(points, from, to), { levels: upTo(1) });
        expectSameRows(await exportedRows(tiletide, name, { time: hours(from, to) }), expected);
      }
    }
  }, 400_000);

  test('a record is judged against its timestamp in the log, which is its time if it names none', async () => {
    const { topic, tiletide, layer } = await setUp({ time: { field: 't', slice: '1m', retain: '2h' } });
    const now = Date.now();
    const ages = [0, 1.9 * HOUR, 2.1 * HOUR, -23 * HOUR, -25 * HOUR];
    await tiletide.publish(
      topic,
      ages.map((age) => ({ x: 0, y: 0, t: iso(now - age) })),
    );
    await tiletide.run([layer, { ...layer, name: 'logged', time: { slice: '1m' } }], CAUGHT_UP);
    expect(await tiletide.status('p')).toMatchObject({
      accepted: 3,
      rejectedByReason: { 'too-old': 1, 'in-the-future': 1 },
    });
    expect((await tiletide.rejects('p')).map(({ detail }) => detail).join()).toMatch(
      /over 2h before the record's timestamp/,
    );
    expect([
      await totalOf(tiletide, 'last:15m'),
      await totalOf(tiletide, iso(now - ages[1])),
      await totalOf(tiletide),
    ]).toEqual([1, 1, 3]);
    expect(await totalOf(tiletide, 'last:15m', 'logged')).toBe(5);
  });

  test('expired slices leave the answers, the metadata and the store, and a replay does not bring them back', async () => {
    const { store, topic, tiletide, layer } = await setUp({
      time: { field: 't', slice: '1s', retain: '10s', future: '1h' },
    });
    const { generation } = await tiletide.add(layer);
    runInBackground(tiletide, ['p']);
    await tiletide.publish(topic, [{ x: 5, y: 5, t: Date.now() + HOUR / 2 }]);
    await expect.poll(() => totalOf(tiletide)).toBe(1);
    const now = Date.now();
    await tiletide.publish(topic, [
      { x: 0, y: 0, t: now },
      { x: 0, y: 0, t: now },
    ]);
    await expect.poll(() => totalOf(tiletide)).toBe(3);
    await expect.poll(async () => (await tiletide.status('p')).levels[3].max).toBe(2);
    const past = async () =>
      (await store.listSlices(generation)).filter((id) => rangeOf(id).first <= now / 1000);
    const written = await past();
    expect(written).toHaveLength(2);

    await expect.poll(() => store.readTiles(generation, [0, tileId(3, 4, 4)], written)).toEqual([]);
    expect(await totalOf(tiletide)).toBe(1);
    expect(await tiletide.status('p')).toMatchObject({ accepted: 3, levels: { 3: { max: 1, tiles: 1 } } });
    expect(await tiletide.verify('p')).toMatchObject({ ok: true, tiles: 8 });
    expect(await tiletide.rebuild('p')).toMatchObject({ accepted: 3, rejected: 0 });
    expect(await totalOf(tiletide)).toBe(1);
  });
}
