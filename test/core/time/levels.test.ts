// Each level keeps only the roll-ups that pay, and every level answers alike.
import { expect, onTestFinished, test, vi } from 'vitest';
import { openStore } from '../../../src/apps/library/connect.js';
import { sliceId, tierOf } from '../../../src/core/time/slice-id.js';
import { Catalog } from '../../../src/model/catalog/catalog.js';
import { LevelSummaries } from '../../../src/write/metadata/level-summaries.js';
import {
  CAUGHT_UP,
  expectSameRows,
  exportedRows,
  fileWith,
  folderWith,
  open,
} from '../../support/helpers.js';
import { referenceRows } from '../../support/reference.js';
import { HOUR, hours, INTERVALS, ndjson, START, TIMED, timedPoints, within } from './records.js';

const LEVELS = [2, 9, 14];
const LAYER = { ...TIMED, levels: LEVELS, value: { aggregate: 'mean', field: 'v' } };

async function made(how, points) {
  const options = { data: folderWith() };
  const tiletide = await open(options);
  if (how === 'built') await tiletide.build(LAYER, [fileWith('p.ndjson', ndjson(points))]);
  else {
    await tiletide.publish('p', points);
    await tiletide.run([LAYER], CAUGHT_UP);
  }
  const store = await openStore(options);
  onTestFinished(() => store.close());
  const { generation } = await tiletide.status('p');
  const slices = await store.listSlices(generation);
  const tiersOn = async (z) => {
    const ofTier = (tier) =>
      store.listBlocks(
        generation,
        z,
        slices.filter((slice) => tierOf(slice) === tier),
      );
    return (await Promise.all([0, 1, 2, 3, 4].map(ofTier))).flatMap((blocks, tier) =>
      blocks.length > 0 ? [tier] : [],
    );
  };
  return { tiletide, tiers: await Promise.all(LEVELS.map(tiersOn)) };
}

test.each([
  [
    'streamed',
    [
      [0, 1, 2, 3, 4],
      [0, 2, 4],
      [0, 4],
    ],
  ],
  ['built', [[0, 1, 2, 3], [0, 2], [0]]],
])(
  'a %s layer has fewer tiers on deeper levels, and each gives any interval exactly',
  async (how, expectedTiers) => {
    const points = timedPoints(800, 5);
    const { tiletide, tiers } = await made(how, points);
    expect(tiers).toEqual(expectedTiers);
    const expected = (some) => referenceRows(some, { levels: LEVELS, aggregate: 'mean' });
    for (const [from, to] of [...INTERVALS.slice(1), [-9000, 9000]])
      expectSameRows(
        await exportedRows(tiletide, 'p', { time: hours(from, to) }),
        expected(within(points, from, to)),
      );
    expectSameRows(await exportedRows(tiletide, 'p'), expected(points));
  },
);

test('a build of a few slices has no roll-ups', async () => {
  expect((await made('built', within(timedPoints(2500, 5), 0, 8))).tiers).toEqual([[0], [0], [0]]);
});

test('a layer that has only deep levels answers timelines and summaries of many slices', async () => {
  const tiletide = await open();
  const points = Array.from({ length: 300 }, (_, index) => ({
    x: index / 3000,
    y: 0.01,
    t: START + index * 30 * 60_000,
  }));
  await tiletide.publish('p', points);
  await tiletide.run([{ ...TIMED, levels: '16-17', time: { field: 't', slice: '1m' } }], CAUGHT_UP);
  const layer = `${(await tiletide.serve({ port: 0 })).url}/layers/p`;
  const { steps, ...rest } = await (await fetch(`${layer}/timeline`)).json();
  expect(steps?.reduce((all, { total }) => all + total, 0) ?? rest).toBe(300);
  const ring = [
    [-0.001, 0.009],
    [0.101, 0.009],
    [0.101, 0.011],
    [-0.001, 0.011],
    [-0.001, 0.009],
  ];
  const body = JSON.stringify({ type: 'Polygon', coordinates: [ring] });
  const summary = await fetch(`${layer}/summary?level=17&every=1d`, { method: 'POST', body });
  expect(await summary.json()).toMatchObject({ level: 17, sum: 300 });
});

test('summaries of slices that were closed to save memory follow late records and expiry', async () => {
  const options = { data: folderWith() };
  const tiletide = await open(options);
  const store = await openStore(options);
  onTestFinished(() => store.close());
  const scattered = (shift) =>
    Array.from({ length: 600 }, (_, index) => ({
      x: index / 2 - 150,
      y: shift,
      v: index + shift,
      t: START + (index % 12) * HOUR,
    }));
  await tiletide.publish('p', scattered(1));
  await tiletide.run([LAYER], CAUGHT_UP);
  const { generation } = await new Catalog(store).layer('p');
  const frugal = new LevelSummaries(store, generation, undefined, 0);
  await frugal.scan();

  await tiletide.publish('p', scattered(1.01));
  await tiletide.run([LAYER], CAUGHT_UP);
  const reads = vi.spyOn(store, 'readHeaders');
  const late = sliceId(START / HOUR + 5);
  frugal.expire(START / HOUR + 5);
  for (const slice of await store.listSlices(generation.id))
    for (const z of LEVELS)
      for (const block of slice >= late ? await store.listBlocks(generation.id, z, slice) : [])
        await frugal.update(await store.readHeaders(generation.id, block, slice));
  const before = reads.mock.calls.length;
  const { levels } = await frugal.metadata();
  expect(reads.mock.calls.length, 'closed groups were read again').toBeGreaterThan(before);

  const whole = new LevelSummaries(store, generation);
  whole.expire(START / HOUR + 5);
  await whole.scan();
  expect(Object.keys(levels)).toHaveLength(LEVELS.length);
  expect(levels).toEqual((await whole.metadata()).levels);
});
