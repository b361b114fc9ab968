import { OutageError } from '../../support/errors.js';
import { sleep } from '../../support/retry.js';

/** These make about 20 seconds of waiting. */
const RETRIES = { most: 9, firstMs: 100, longestMs: 8000 };

/** Waits before a request is made again, or throws the error if it is no outage or has lasted too long. */
export async function backOff(error: unknown, failures: number, signal?: AbortSignal): Promise<void> {
  signal?.throwIfAborted();
  if (!(error instanceof OutageError) || failures > RETRIES.most) throw error;
  // The waits are random, so that requests that were throttled together do not return together.
  await sleep(
    (0.25 + Math.random() / 2) * Math.min(RETRIES.longestMs, RETRIES.firstMs * 2 ** failures),
    signal,
  );
  signal?.throwIfAborted();
}

export async function retried<T>(request: () => Promise<T>, signal?: AbortSignal): Promise<T> {
  for (let failures = 1; ; failures++) {
    try {
      return await request();
    } catch (error) {
      await backOff(error, failures, signal);
    }
  }
}

/** Tells whether an HTTP status says that the same request may succeed later. */
export function isPassing(status: number): boolean {
  return [408, 429, 500, 502, 503, 504].includes(status);
}
