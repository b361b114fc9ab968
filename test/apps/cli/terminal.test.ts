import { expect, onTestFinished, test, vi } from 'vitest';
import { ProgressLine } from '../../../src/apps/cli/terminal.js';

test('progress gives the rate and the time left, also for work that was resumed', () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onTestFinished(() => void (vi.useRealTimers(), write.mockRestore()));
  const progress = new ProgressLine('rebuilding', 'records');
  progress.update(50_000, 0.5);
  vi.advanceTimersByTime(10_000);
  progress.update(62_500, 0.625);
  expect(write.mock.calls.join()).toContain('rebuilding: 62,500 records, 1,250/s, 62%, about 30 s left');
});
