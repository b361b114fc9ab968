import { expect, test } from 'vitest';
import { AGGREGATES } from '../../src/aggregate/aggregates.js';
import { Backlog } from '../../src/pipeline/backlog.js';
import { encodeBundles, markBehind } from '../../src/pipeline/partials.js';
import { levelOfBlock, tileId } from '../../src/pyramid/tile-id.js';
import { Bins } from '../../src/tile/bins.js';

/** A window that touches the tile of level 0, and 10,000 tiles of level 12. */
function backlogOfOneWindow(behind) {
  const bins = Object.assign(new Bins(AGGREGATES.count), {
    cells: Int32Array.of(5),
    states: Float64Array.of(1),
  });
  const tilesOf = (z, count) =>
    Array.from({ length: count }, (_, step) => ({
      tile: tileId(z, 0, 0) + step,
      span: { bins, start: 0, end: 1 },
    }));
  const bundles = encodeBundles(
    { source: 0, from: 0, to: 1 },
    {},
    [tilesOf(12, 10_000), tilesOf(0, 1)],
    65536,
    1,
  );
  if (behind) markBehind(bundles);
  const backlog = new Backlog(() => 0);
  for (const bundle of bundles[0]) backlog.add(bundle, 0);
  return {
    backlog,
    levelsDue: (now) => [...new Set(backlog.takeDue(now).map(({ block }) => levelOfBlock(block)))],
  };
}

test('a cheap level is due at once, a dear one later, and later still while the binner is behind', () => {
  const [current, behind] = [backlogOfOneWindow(false), backlogOfOneWindow(true)];
  expect([0, 5000].map(current.levelsDue)).toEqual([[0], [12]]);
  expect([0, 5000, Infinity].map(behind.levelsDue)).toEqual([[0], [], [12]]);
});

test('a dear level is taken in turns, and all its memory is given back', () => {
  const { backlog } = backlogOfOneWindow(false);
  let turns = 0;
  for (; !backlog.isEmpty; turns++) {
    expect(backlog.bytes).toBeGreaterThan(0);
    backlog.release(backlog.takeDue(Infinity));
  }
  expect([turns > 1, backlog.bytes]).toEqual([true, 0]);
});
