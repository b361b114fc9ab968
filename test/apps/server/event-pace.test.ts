import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { EventPace } from '../../../src/apps/server/event-pace.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

test('streams of one view are flushed together, and other views at other times', () => {
  const pace = Object.assign(new EventPace(), { streams: 1000 });
  const flushedAt = [];
  for (const [index, view] of ['a', 'a', 'b'].entries()) {
    pace.timerFor(view)(() => (flushedAt[index] = performance.now()));
    vi.advanceTimersByTime(10);
  }
  vi.advanceTimersByTime(1000);
  expect(flushedAt[1]).toBeCloseTo(flushedAt[0], -1);
  expect(Math.abs(flushedAt[2] - flushedAt[0])).toBeGreaterThan(20);
});

test.each([
  [1000, 4000, 200],
  [10, 50, 50],
])(
  'with %i streams, the period grows to %i ms while flushes are late, and shrinks to %i ms',
  (streams, most, least) => {
    const pace = Object.assign(new EventPace(), { streams });
    const now = performance.now.bind(performance);
    let lostMs = 0;
    vi.spyOn(performance, 'now').mockImplementation(() => now() + lostMs);
    function flushOften(lateMs) {
      for (let turn = 0; turn < 1000; turn++) {
        pace.timerFor('a')(() => {});
        lostMs += lateMs;
        vi.runAllTimers();
      }
      return pace.flushMs;
    }
    expect([flushOften(300), flushOften(0)]).toEqual([most, least]);
  },
);
