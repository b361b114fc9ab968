import { join } from 'node:path';
import { setImmediate as yieldToEvents } from 'node:timers/promises';
import {
  type Log,
  type LogNeeds,
  type LogReader,
  type Membership,
  type Message,
  MissingTopicError,
  type OffsetRange,
  type TopicSpec,
} from '../../model/ports/log.js';
import { SessionTimeout } from '../../model/ports/session-timeout.js';
import { range } from '../../support/arrays.js';
import type { Finding } from '../../support/finding.js';
import type { Logger } from '../../support/logger.js';
import { outlastOutages } from '../../support/retry.js';
import { encodeBatch, splitIntoBatches } from '../batches/record-batch.js';
import { Database } from './database.js';
import { examineFile } from './examine-file.js';
import { LogRetention } from './log-retention.js';
import { LOG_ADDITIONS, LOG_SCHEMA, SELECT_OFFSETS } from './log-schema.js';
import { SqliteReader } from './sqlite-reader.js';

/** The embedded log: `log.db` in the data folder. */
export class SqliteLog implements Log {
  readonly retention: LogRetention;
  private readonly database: Database;
  private readonly sessionTimeout = new SessionTimeout();
  private readonly waiting = new Set<(topic: string) => void>();

  constructor(
    folder: string,
    private readonly logger: Logger,
  ) {
    this.database = new Database(join(folder, 'log.db'), LOG_SCHEMA, LOG_ADDITIONS);
    this.retention = new LogRetention(this.database);
  }

  async examine({ sources }: LogNeeds): Promise<Finding[]> {
    const findings = examineFile('log', this.database);
    for (const { topic, maxBytes, maxAgeMs } of (await this.retention.size()).topics) {
      if (sources.includes(topic) && (maxBytes ?? maxAgeMs) !== null)
        findings.warning(
          'retention',
          `${topic} drops its oldest records, so a layer that falls that far behind stops, and cannot be rebuilt whole`,
          `if that is not meant, run \`tiletide topics limit ${topic} --size none --age none\``,
        );
    }
    findings.otherwiseOk('retention', 'the topics of points keep all their records');
    return findings.all;
  }

  async identity(): Promise<string> {
    await yieldToEvents();
    return `the embedded log ${this.database.all<{ id: string }>('SELECT id FROM identity')[0].id}`;
  }

  async ensureTopic({ name, partitions, config, embeddedBytes }: TopicSpec): Promise<number> {
    const { database } = this;
    const existing = (): number => database.all(SELECT_OFFSETS, name).length;
    const create = (): number => {
      database.run('INSERT INTO topics VALUES (?, lower(hex(randomblob(16))))', name);
      const retention = Number('retention.ms' in config ? config['retention.ms'] : -1);
      for (const partition of range(partitions))
        database.run('INSERT INTO partitions VALUES (?, ?, 0, 0, ?)', name, partition, retention);
      return partitions;
    };
    if (embeddedBytes !== undefined) await this.retention.limitByDefault(name, embeddedBytes);
    return existing() || (await database.write(() => existing() || create()));
  }

  async topicId(topic: string): Promise<string> {
    await yieldToEvents();
    const row = this.database.all<{ id: string }>('SELECT id FROM topics WHERE topic = ?', topic).at(0);
    if (!row) throw new MissingTopicError(topic, 'the embedded log');
    return row.id;
  }

  async deleteTopic(topic: string): Promise<void> {
    await this.database.write(() => {
      for (const table of ['topics', 'partitions', 'batches', 'size_limits'])
        this.database.run(`DELETE FROM ${table} WHERE topic = ?`, topic);
    });
    await this.database.shrink();
  }

  async offsets(topic: string): Promise<OffsetRange[]> {
    await yieldToEvents();
    const offsets = this.database.all<OffsetRange>(SELECT_OFFSETS, topic);
    if (offsets.length === 0) throw new MissingTopicError(topic, 'the embedded log');
    return offsets;
  }

  async offsetsAt(topic: string, time: number): Promise<number[]> {
    const sql = 'SELECT max(end) AS end FROM batches WHERE topic = ? AND partition = ? AND time < ?';
    return (await this.offsets(topic)).map(({ start }, partition) =>
      Math.max(start, this.database.all<{ end: number | null }>(sql, topic, partition, time)[0].end ?? 0),
    );
  }

  async timeAt(topic: string, partition: number, offset: number): Promise<number | undefined> {
    await yieldToEvents();
    const sql = 'SELECT time FROM batches WHERE topic = ? AND partition = ? AND end > ? ORDER BY end LIMIT 1';
    return this.database.all<{ time: number }>(sql, topic, partition, offset).at(0)?.time;
  }

  /** Returns false, since the embedded log has no replicas, and every write is on disk before it can be read. */
  wasTruncated(): Promise<boolean> {
    return Promise.resolve(false);
  }

  async append(topic: string, partition: number, messages: Message[], signal?: AbortSignal): Promise<void> {
    const write = (): Promise<boolean> => this.database.write(() => this.insert(topic, partition, messages));
    if (!(await outlastOutages(write, { logger: this.logger, signal })))
      throw new MissingTopicError(topic, 'the embedded log');
    this.retention.tend(topic);
    for (const notify of this.waiting) notify(topic);
  }

  trim(topic: string, partition: number, offset: number): Promise<void> {
    this.retention.tend(topic);
    return this.database.write(() => this.retention.removeBelow(topic, partition, offset));
  }

  openReader(topic: string): LogReader {
    return new SqliteReader(this.database, topic, this.waiting);
  }

  async join(group: string, topic: string): Promise<Membership> {
    this.retention.tend(topic);
    const { SqliteMembership } = await import('./sqlite-membership.js');
    return new SqliteMembership(this.database, group, topic, this.sessionTimeout);
  }

  async close(): Promise<void> {
    await this.retention.close();
    this.database.close();
  }

  private insert(topic: string, partition: number, messages: Message[]): boolean {
    const { database } = this;
    const sql = 'SELECT end FROM partitions WHERE topic = ? AND partition = ?';
    const row = database.all<{ end: number }>(sql, topic, partition).at(0);
    if (!row) return false;
    let { end } = row;
    for (const batch of splitIntoBatches(messages)) {
      database.run(
        'INSERT INTO batches VALUES (?, ?, ?, ?, ?)',
        topic,
        partition,
        end + batch.length,
        Date.now(),
        encodeBatch(batch, end),
      );
      end += batch.length;
    }
    database.run('UPDATE partitions SET end = ? WHERE topic = ? AND partition = ?', end, topic, partition);
    return true;
  }
}
