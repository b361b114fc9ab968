import { defer, expand, first, forkJoin, ignoreElements, map, type Observable, repeat } from 'rxjs';

/** A window that is behind stops growing at this age, so that a slow log still shows progress. */
const LONGEST_WINDOW_MS = 5000;
/** The wait for records while a window stays open only because its predecessor is still being sent. */
const OVERTIME_WAIT_MS = 20;
/** No read waits longer than this, so that a long window still notices the signal to finish. */
const LONGEST_WAIT_MS = 500;

/**
 * A window stretches to `perSendMs` times as long as the last send took, up to `mostWindows` times its usual
 * length.
 */
const STRETCH = { perSendMs: 2, mostWindows: 2 };

/** A batch of records that is being read. */
export interface OpenWindow {
  readonly full: boolean;
  /** Reads the records that come within the wait, and tells whether more are already waiting. */
  readMore(waitMs: number): Promise<boolean>;
}

export interface Windowing<W> {
  windowMs: number;
  /** Starts the window that follows the last. */
  open: () => W;
  send: (window: W) => Promise<void>;
  /** A signal that closes the open window, and makes it the last. */
  finish: AbortSignal;
}

/**
 * Reads one window while the one before is being sent, and completes when the last has been sent.
 * A window closes when its time is up. It stays open and grows while records are waiting or its
 * predecessor is still under way, because large windows are cheaper. Once it is full, nothing more is
 * read until its turn comes: that is the back-pressure.
 */
export function pumpWindows<W extends OpenWindow>({
  windowMs,
  open,
  send,
  finish,
}: Windowing<W>): Observable<never> {
  let sending = false;
  let lengthMs = windowMs;

  const filled = defer(() => {
    const window = open();
    const opened = performance.now();
    const age = (): number => performance.now() - opened;
    const waitMs = (): number => Math.min(Math.max(lengthMs - age(), OVERTIME_WAIT_MS), LONGEST_WAIT_MS);
    const isDue = (behind: boolean): boolean =>
      age() >= lengthMs && !sending && (!behind || age() >= LONGEST_WINDOW_MS);
    return defer(() => window.readMore(waitMs())).pipe(
      repeat(),
      first((behind) => window.full || finish.aborted || isDue(behind)),
      map(() => window),
    );
  });

  const sent = (window: W): Observable<void> =>
    defer(async () => {
      sending = true;
      const started = performance.now();
      await send(window);
      const wanted = STRETCH.perSendMs * (performance.now() - started);
      lengthMs = Math.min(Math.max(windowMs, wanted), STRETCH.mostWindows * windowMs);
      sending = false;
    });

  return filled.pipe(
    expand((window) =>
      finish.aborted
        ? sent(window).pipe(ignoreElements())
        : forkJoin([sent(window), filled]).pipe(map(([, next]) => next)),
    ),
    ignoreElements(),
  );
}
