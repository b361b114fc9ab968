import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { OutageError } from './errors.js';
import type { Logger } from './logger.js';

const FIRST_DELAY_MS = 50;
const LONGEST_DELAY_MS = 2000;
/** Leader elections and the like pass within this time, and are not worth a warning. */
const QUIET_MS = 1000;
const WARNING_INTERVAL_MS = 10_000;

/** The suffix of every warning about an outage that is being waited out. */
export const WAITING = '; waiting to try again';

export interface RetryOptions {
  logger: Logger;
  /** Ends the waiting, with the signal's reason as the error. */
  signal?: AbortSignal;
}

/** Repeats an action for as long as it fails with an outage. The action must be safe to repeat. */
export async function outlastOutages<T>(
  action: () => Promise<T>,
  { logger, signal }: RetryOptions,
): Promise<T> {
  let nextWarning: number | undefined;
  for (let delay = FIRST_DELAY_MS; ; delay = Math.min(delay * 2, LONGEST_DELAY_MS)) {
    try {
      return await action();
    } catch (error) {
      if (!(error instanceof OutageError)) throw error;
      signal?.throwIfAborted();
      nextWarning ??= Date.now() + QUIET_MS;
      if (Date.now() >= nextWarning) {
        logger.warn(`${error.message}${WAITING}`);
        nextWarning = Date.now() + WARNING_INTERVAL_MS;
      }
      await sleep(delay, signal);
      signal?.throwIfAborted();
    }
  }
}

/** Waits for the time to pass or the signal to fire, whichever is first. */
export async function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  await setTimeout(ms, undefined, { signal }).catch(() => undefined);
}

/** Works like `Promise.all`, but waits for every promise to settle, so that nothing is left running on failure. */
export async function settleAll<T>(promises: Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(promises);
  return Promise.all(promises);
}

/** Stops waiting for an action when the signal fires, with the signal's reason as the error. The action goes on. */
export async function unlessAborted<T>(action: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return action;
  const settled = new AbortController();
  const aborted = signal.aborted ? Promise.resolve() : once(signal, 'abort', { signal: settled.signal });
  try {
    return await Promise.race([action, aborted.then(() => Promise.reject(signal.reason as Error))]);
  } finally {
    settled.abort();
  }
}
