// Each level keeps only the roll-ups that pay, and every level answers alike.
import { expect, onTestFinished, test } from 'vitest';
import { openStore } from '../../src/library/connect.js';
import { tierOf } from '../../src/time/slice-id.js';
import { CAUGHT_UP, expectSameRows, exportedRows, fileWith, folderWith, open } from '../support/helpers.js';
import { referenceRows } from '../support/reference.js';
import { hours, INTERVALS, ndjson, START, TIMED, timedPoints, within } from './records.js';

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
    const points = timedPoints(2500, 5);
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
