import { lastValueFrom } from 'rxjs';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { pumpWindows } from '../../../src/write/binner/windows.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Windows of at most 100 records, each read bringing one record after 10 ms. */
function pump({ sendMs, behind = false }) {
  const finish = new AbortController();
  const state = { read: 0, sent: [], finish };
  const open = () => ({
    size: 0,
    get full() {
      return this.size >= 100;
    },
    async readMore() {
      await pause(10);
      this.size++;
      state.read++;
      return behind;
    },
  });
  const send = async ({ size }) => void (await pause(sendMs), state.sent.push(size));
  state.done = lastValueFrom(pumpWindows({ windowMs: 50, open, send, finish: finish.signal }), {
    defaultValue: 'completed',
  });
  return state;
}

test('windows close on time when the worker keeps up', async () => {
  const { sent } = pump({ sendMs: 1 });
  await vi.advanceTimersByTimeAsync(160);
  expect(sent).toEqual([5, 5, 5]);
});

test('windows grow while sending is slow, and to the full under a backlog', async () => {
  const slow = pump({ sendMs: 295 });
  const behind = pump({ sendMs: 1, behind: true });
  await vi.advanceTimersByTimeAsync(2010);
  expect(slow.sent.slice(0, 3)).toEqual([5, 30, 30]);
  expect(behind.sent).toEqual([100, 100]);
});

test('windows stretch, up to twice their length, when sending takes much of the time', async () => {
  const { sent } = pump({ sendMs: 50 });
  await vi.advanceTimersByTimeAsync(400);
  expect(sent).toEqual([5, 10, 10, 10]);
});

test('reading stops at one full window while sending is stuck', async () => {
  const state = pump({ sendMs: 1e6 });
  await vi.advanceTimersByTimeAsync(60_000);
  expect(state.read).toBe(105);
});

test('finishing sends all that was read, and completes', async () => {
  const state = pump({ sendMs: 15 });
  await vi.advanceTimersByTimeAsync(125);
  state.finish.abort();
  await vi.advanceTimersByTimeAsync(200);
  expect(await state.done).toBe('completed');
  expect(state.sent).toEqual([5, 5, 3]);
  expect(state.read).toBe(13);
});
