import {
  type EmbeddedRetention,
  type LogSize,
  MissingTopicError,
  type TopicLimits,
  type TopicSize,
} from '../../model/ports/log.js';
import { splitByWeight } from '../../support/arrays.js';
import type { Database } from './database.js';

const INTERVAL_MS = 5000;
/** While a process runs, a size limit drops no batch younger than this, so that readers can ride out a burst. */
const GRACE_MS = 30_000;
/** New batches reuse free pages, so a running process shrinks the file only when more than this is free. */
const MOST_FREE_BYTES = 32 * 2 ** 20;
/** Deleting in steps leaves the lock free for other writers. */
const BYTES_PER_DELETE = 32 * 2 ** 20;

const LIMITS = `SELECT topic, (SELECT bytes FROM size_limits WHERE topic = topics.topic) AS maxBytes,
  (SELECT nullif(max(retention_ms), -1) FROM partitions WHERE topic = topics.topic) AS maxAgeMs FROM topics`;

interface Batch {
  partition: number;
  end: number;
  time: number;
  bytes: number;
}

/** Keeps the topics that this process uses within their limits, and gives freed space back to the file system. */
export class LogRetention implements EmbeddedRetention {
  private readonly tended = new Set<string>();
  private timer?: NodeJS.Timeout;
  private tidying?: Promise<void>;

  constructor(private readonly database: Database) {}

  size(): Promise<LogSize> {
    const { database } = this;
    const sql = `SELECT *, (SELECT total(length(bytes)) FROM batches WHERE topic = limits.topic) AS bytes FROM (${LIMITS}) AS limits`;
    const topics = database.exists ? database.all<TopicSize>(sql) : [];
    return Promise.resolve({ bytes: database.bytes, topics });
  }

  async limit(topic: string, { maxBytes, maxAgeMs }: Partial<TopicLimits>): Promise<void> {
    const { database } = this;
    if (!this.limitsOf(topic)) throw new MissingTopicError(topic, 'the embedded log');
    await database.write(() => {
      if (maxBytes !== undefined)
        database.run('INSERT OR REPLACE INTO size_limits VALUES (?, ?)', topic, maxBytes);
      if (maxAgeMs !== undefined)
        database.run('UPDATE partitions SET retention_ms = ? WHERE topic = ?', maxAgeMs ?? -1, topic);
    });
    await this.tidy([topic], { isFinal: true });
  }

  /** Sets a topic's size limit, unless one has been set or lifted already. */
  async limitByDefault(topic: string, bytes: number): Promise<void> {
    const { database } = this;
    if (database.all('SELECT 1 FROM size_limits WHERE topic = ?', topic).length === 0)
      await database.write(() =>
        database.run('INSERT OR IGNORE INTO size_limits VALUES (?, ?)', topic, bytes),
      );
  }

  tend(topic: string): void {
    this.tended.add(topic);
    this.timer ??= setInterval(() => {
      // Tidying only frees space, so after a failure it can wait for the next interval.
      this.tidying ??= this.tidy([...this.tended], { isFinal: false })
        .catch(() => undefined)
        .finally(() => (this.tidying = undefined));
    }, INTERVAL_MS).unref();
  }

  /** Removes a partition's records below an offset. Call it only within `Database.write`. */
  removeBelow(topic: string, partition: number, offset: number): void {
    const { database } = this;
    const where = 'WHERE topic = ? AND partition = ?';
    database.run(`UPDATE partitions SET start = max(start, min(?, end)) ${where}`, offset, topic, partition);
    database.run(`DELETE FROM batches ${where} AND end <= ?`, topic, partition, offset);
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    await this.tidying;
    if (this.tended.size > 0) await this.tidy([...this.tended], { isFinal: true }).catch(() => undefined);
    this.tended.clear();
  }

  private async tidy(topics: string[], { isFinal }: { isFinal: boolean }): Promise<void> {
    const { database } = this;
    for (const topic of topics) {
      const expired = this.pastLimits(topic, isFinal ? 0 : GRACE_MS);
      for (const step of splitByWeight(expired, ({ bytes }) => bytes, BYTES_PER_DELETE))
        await database.write(() =>
          step.forEach(({ partition, end }) => this.removeBelow(topic, partition, end)),
        );
    }
    if (database.freeBytes > (isFinal ? 0 : MOST_FREE_BYTES)) await database.shrink();
  }

  /** Lists the batches that exceed a topic's limits on age or size, oldest first. */
  private pastLimits(topic: string, graceMs: number): Batch[] {
    const { maxBytes = null, maxAgeMs = null } = this.limitsOf(topic) ?? {};
    if (maxBytes === null && maxAgeMs === null) return [];
    const sql = `SELECT partition, end, time, bytes FROM (
        SELECT *, sum(bytes) OVER (ORDER BY time DESC, end DESC, partition) AS withNewer
        FROM (SELECT partition, end, time, length(bytes) AS bytes FROM batches WHERE topic = @topic))
      WHERE time < @now - @maxAgeMs OR (withNewer > @maxBytes AND time <= @now - @graceMs) ORDER BY time, end`;
    return this.database.all<Batch>(sql, { topic, now: Date.now(), maxAgeMs, maxBytes, graceMs });
  }

  private limitsOf(topic: string): TopicLimits | undefined {
    return this.database.all<TopicLimits>(`${LIMITS} WHERE topic = ?`, topic).at(0);
  }
}
