import { expect, onTestFinished, test, vi } from 'vitest';
import { SpreadKeeper } from '../../../src/apps/live/spread-keeper.js';

test('tiles wait for the spreads of a new view or of the first data, and otherwise those follow behind', async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const onNews = vi.fn();
  const keeper = new SpreadKeeper(onNews);
  const get = (view, changes) =>
    keeper.get({ view, changes, load: async () => (changes > 0 ? { max: changes } : {}) });
  expect([await get('a', 0), await get('a', 1), await get('a', 2)]).toEqual([{}, { max: 1 }, { max: 1 }]);
  await vi.advanceTimersByTimeAsync(0);
  expect([onNews.mock.calls.length, await get('a', 3)]).toEqual([1, { max: 2 }]);
  await vi.runAllTimersAsync();
  await get('a', 3);
  await vi.advanceTimersByTimeAsync(0);
  expect([await get('a', 3), await get('b', 4)]).toEqual([{ max: 3 }, { max: 4 }]);
});
