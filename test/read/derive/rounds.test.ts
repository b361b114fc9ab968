import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Rounds } from '../../../src/read/derive/rounds.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const taking = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** The revisions that are worked out in a minute in which a new one comes, and is asked for, every 100 ms. */
async function workedOut(workMs, alsoPaints = false) {
  const rounds = new Rounds();
  const revisions = [];
  for (let revision = 0; revision < 600; revision++) {
    const round = rounds.at('layer', revision);
    if (round.revision === revision) void round.holdFor(taking(workMs), revisions.push(revision));
    if (alsoPaints) void round.holdForPainting(taking(200));
    await vi.advanceTimersByTimeAsync(100);
  }
  return revisions;
}

test('a whole level is worked out again after a rest of a second, or of as long as it took', async () => {
  expect((await workedOut(200)).slice(0, 3)).toEqual([0, 12, 24]);
  expect(await workedOut(10_000)).toEqual([0, 200, 400]);
});

test('painting holds a round open, but not for ever', async () => {
  expect((await workedOut(200, true)).slice(0, 3)).toEqual([0, 111, 222]);
});
