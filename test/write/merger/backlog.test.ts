import { afterEach, expect, test, vi } from 'vitest';
import { Bins } from '../../../src/core/aggregate/bins.js';
import { blockOf, levelOfBlock, tileId } from '../../../src/core/pyramid/tile-id.js';
import { encodeBundles, markBehind } from '../../../src/model/topics/partials.js';
import { Backlog } from '../../../src/write/merger/backlog.js';
import { MergeMemory } from '../../../src/write/merger/merge-memory.js';
import { WriteSchedule } from '../../../src/write/merger/write-schedule.js';
import { AGGREGATES } from '../../support/aggregates.js';

const LAYOUT = { format: 2, blocksPerBucket: 1, tiersPerBucket: 0 };
const STREET = blockOf(tileId(12, 0, 0) + 9000);

afterEach(() => vi.useRealTimers());

/** A window that touches the tile of level 0, and 10,000 tiles of level 12. */
async function backlogOfOneWindow(behind) {
  const bins = Object.assign(new Bins(AGGREGATES.count), {
    cells: Int32Array.of(5),
    states: Float64Array.of(1),
  });
  const tilesOf = (z, count) =>
    Array.from({ length: count }, (_, step) => ({
      tile: tileId(z, 0, 0) + step,
      span: { bins, start: 0, end: 1 },
    }));
  const bundles = await encodeBundles(
    { source: 0, from: 0, to: 1 },
    { accepted: 1, rejected: {} },
    [tilesOf(12, 10_000), tilesOf(0, 1)],
    { layout: LAYOUT, cellCount: 65536, partitions: 1 },
  );
  if (behind) markBehind(bundles);
  const backlog = new Backlog(LAYOUT, () => 0);
  const add = (now) => bundles[0].map((bundle) => backlog.add(bundle, now));
  return { backlog, add, bundles: add(0) };
}

const levelsOf = (buckets) => [...new Set(buckets.map(({ block }) => levelOfBlock(block)))];
const blocksOf = (buckets) => buckets.map(({ block }) => block);

test('what is watched is urgent, before the coarsest levels, whether its lease or its partials came first', async () => {
  const { backlog, add } = await backlogOfOneWindow(false);
  const takeUrgent = () => {
    const writes = [backlog.takeUrgent(Infinity), backlog.takeUrgent(Infinity)];
    backlog.release(writes.flat());
    return writes.map(blocksOf);
  };
  backlog.watch([STREET]);
  expect(takeUrgent()).toEqual([[STREET], [0]]);
  add(1);
  expect(takeUrgent()).toEqual([[STREET], [0]]);
  backlog.watch([]);
  add(2);
  expect(takeUrgent()).toEqual([[0], []]);
});

test('a dear level is taken in turns, and all its memory is given back', async () => {
  const { backlog, bundles } = await backlogOfOneWindow(false);
  let turns = 0;
  for (; !backlog.isEmpty; turns++) {
    expect([backlog.bytes > 0, bundles[0].unwritten > 0]).toEqual([true, true]);
    backlog.release(backlog.takeOldest(1_000_000));
  }
  expect([turns > 1, backlog.bytes, bundles[0].unwritten]).toEqual([true, 0, 0]);
});

test('a bucket that is being written is not given out again until it is released', async () => {
  const { backlog, add } = await backlogOfOneWindow(false);
  const first = backlog.takeUrgent(Infinity);
  add(1);
  expect([first, backlog.takeUrgent(Infinity), backlog.takeOldest(Infinity)].map(levelsOf)).toEqual([
    [0],
    [],
    [12],
  ]);
  backlog.release(first);
  expect(levelsOf(backlog.takeUrgent(Infinity))).toEqual([0]);
});

/** The shares of 50 seconds that go to urgent writes and to the rest, on a clock that only this test moves. */
async function sharesOfTime({ behind = false, watched }) {
  vi.useFakeTimers({ toFake: ['performance'] });
  const { backlog, add } = await backlogOfOneWindow(behind);
  const schedule = new WriteSchedule(backlog, new MergeMemory(), 250);
  backlog.watch(Array.from({ length: watched }, (_, step) => blockOf(tileId(12, 0, 0)) + step));
  const spent = { urgent: 0, rest: 0 };
  const write = (buckets, kind) => {
    const ms = 10 * buckets.length;
    vi.advanceTimersByTime(ms);
    backlog.release(buckets);
    if (buckets.length > 0) schedule.noteWrite(buckets, ms, kind === 'urgent');
    spent[kind] += ms / 50_000;
  };
  for (let windowAt = 0; performance.now() < 50_000; vi.advanceTimersByTime(5)) {
    if (performance.now() >= windowAt) {
      add(performance.now());
      windowAt = performance.now() + 250;
    }
    write(schedule.takeUrgent(), 'urgent');
    write(schedule.takeTurn(), 'rest');
  }
  return spent;
}

test('the rest gets the time that urgent writes leave, and at least as much as they do', async () => {
  const few = await sharesOfTime({ watched: 1 });
  expect(few.urgent).toBeLessThan(0.1);
  expect(few.rest).toBeGreaterThan(0.6);
  const many = await sharesOfTime({ watched: 100 });
  expect([many.urgent, many.rest]).toEqual([expect.closeTo(0.35, 1), expect.closeTo(0.35, 1)]);
});

test('while a binner is behind, little time goes to writes that memory does not force', async () => {
  const { urgent, rest } = await sharesOfTime({ behind: true, watched: 1 });
  expect(urgent).toBeGreaterThan(0);
  expect(urgent + rest).toBeLessThan(0.08);
});
