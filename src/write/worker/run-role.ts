import { EMPTY, fromEvent, lastValueFrom, Observable, switchMap, takeUntil } from 'rxjs';
import type { Membership } from '../../model/ports/log.js';
import type { Signals } from '../../model/ports/services.js';
import type { Logger } from '../../support/logger.js';
import { outlastOutages } from '../../support/retry.js';

/** Works on the given partitions until a signal ends it. Every call starts from the state in the store. */
export type Work = (partitions: number[], signals: Signals) => Promise<void>;

/** Does a role's work on whichever partitions the group assigns, and starts it afresh after each rebalance. */
export async function runRole(
  membership: Membership,
  work: Work,
  { finish, abort }: Signals,
  logger: Logger,
): Promise<void> {
  const turn = (partitions: number[]): Observable<never> =>
    new Observable((subscriber) => {
      const revoked = new AbortController();
      const attempt = (): Promise<void> => work(partitions, { finish, abort: revoked.signal });
      outlastOutages(attempt, { logger, signal: revoked.signal }).then(
        () => subscriber.complete(),
        (error: unknown) => {
          if (!subscriber.closed) subscriber.error(error);
        },
      );
      return () => revoked.abort();
    });

  try {
    if (finish.aborted || abort.aborted) return;
    const turns = membership.assignments.pipe(
      takeUntil(fromEvent(finish, 'abort')),
      switchMap((partitions) => (partitions.length > 0 ? turn(partitions) : EMPTY)),
      takeUntil(fromEvent(abort, 'abort')),
    );
    await lastValueFrom(turns, { defaultValue: undefined });
  } finally {
    await membership.leave();
  }
}
