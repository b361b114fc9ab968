import { randomUUID } from 'node:crypto';
import { catchError, distinctUntilChanged, EMPTY, exhaustMap, from, map, type Observable, timer } from 'rxjs';
import { dealPartitions, type Membership } from '../../model/ports/log.js';
import type { SessionTimeout } from '../../model/ports/session-timeout.js';
import { OutageError } from '../../support/errors.js';
import type { Database } from './database.js';

const CHECK_MS = 250;
const RENEW_MS = 1000;

/**
 * A member of a group of processes that each hold a lease. Each works out its own partitions from the list of
 * leases.
 */
export class SqliteMembership implements Membership {
  readonly assignments: Observable<number[]>;
  private readonly id = randomUUID();
  private lease?: { from: number; ms: number };

  constructor(
    private readonly database: Database,
    private readonly group: string,
    private readonly topic: string,
    private readonly timeout: SessionTimeout,
  ) {
    this.assignments = timer(0, CHECK_MS).pipe(
      exhaustMap(() =>
        from(this.look()).pipe(
          catchError((error: unknown) => {
            if (error instanceof OutageError) return EMPTY;
            throw error;
          }),
        ),
      ),
      distinctUntilChanged((a, b) => JSON.stringify(a) === JSON.stringify(b)),
      map(({ members, partitions }) =>
        dealPartitions(group, partitions, members.length, members.indexOf(this.id)),
      ),
    );
  }

  reportPosition(): void {
    // The embedded log has no outside lag monitors.
  }

  async leave(): Promise<void> {
    // If the deletion fails, the lease expires by itself.
    await this.database
      .write(() => this.database.run('DELETE FROM members WHERE member = ?', this.id))
      .catch(() => 0);
  }

  private async renew(): Promise<void> {
    const { database, group, id, timeout } = this;
    if (this.lease && Date.now() > this.lease.from + this.lease.ms) timeout.noteFalseAlarm(this.lease.ms);
    this.lease = await database.write(() => {
      const lease = { from: Date.now(), ms: timeout.ms };
      database.run('DELETE FROM members WHERE expires < ?', lease.from);
      database.run('INSERT OR REPLACE INTO members VALUES (?, ?, ?)', group, id, lease.from + lease.ms);
      return lease;
    });
  }

  private async look(): Promise<{ members: string[]; partitions: number }> {
    const { database, group, lease } = this;
    if (!lease || Date.now() - lease.from >= RENEW_MS) await this.renew();
    const members = database.all<{ member: string }>(
      'SELECT member FROM members WHERE name = ? AND (expires >= ? OR member = ?) ORDER BY member',
      group,
      Date.now(),
      this.id,
    );
    const [{ partitions }] = database.all<{ partitions: number }>(
      'SELECT count(*) AS partitions FROM partitions WHERE topic = ?',
      this.topic,
    );
    return { members: members.map(({ member }) => member), partitions };
  }
}
