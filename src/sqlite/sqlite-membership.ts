import { randomUUID } from 'node:crypto';
import { catchError, distinctUntilChanged, EMPTY, exhaustMap, from, map, type Observable, timer } from 'rxjs';
import { dealPartitions, type Membership } from '../ports/log.js';
import { OutageError } from '../support/errors.js';
import type { Database } from './database.js';

const CHECK_MS = 1000;
const RENEW_MS = 2000;
/** The partitions of a killed process are taken over after this long. */
const LEASE_MS = 6000;

/** A group is the processes that hold a lease on it, and each works out its own share from that list. */
export class SqliteMembership implements Membership {
  readonly assignments: Observable<number[]>;
  private readonly id = randomUUID();
  private renewedAt = 0;

  constructor(
    private readonly database: Database,
    private readonly group: string,
    private readonly topic: string,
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
    // If this fails, the lease runs out by itself.
    await this.database
      .write(() => this.database.run('DELETE FROM members WHERE member = ?', this.id))
      .catch(() => 0);
  }

  private async look(): Promise<{ members: string[]; partitions: number }> {
    const { database, group, id } = this;
    if (Date.now() - this.renewedAt >= RENEW_MS) {
      await database.write(() => {
        database.run('DELETE FROM members WHERE expires < ?', Date.now());
        database.run('INSERT OR REPLACE INTO members VALUES (?, ?, ?)', group, id, Date.now() + LEASE_MS);
      });
      this.renewedAt = Date.now();
    }
    const members = database.all<{ member: string }>(
      'SELECT member FROM members WHERE name = ? ORDER BY member',
      group,
    );
    const [{ partitions }] = database.all<{ partitions: number }>(
      'SELECT count(*) AS partitions FROM partitions WHERE topic = ?',
      this.topic,
    );
    return { members: members.map(({ member }) => member), partitions };
  }
}
