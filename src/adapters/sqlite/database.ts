import { existsSync, mkdirSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import type Sqlite from 'better-sqlite3';
import { entryOf, sum } from '../../support/arrays.js';
import { messageOf, OutageError, TiletideError } from '../../support/errors.js';
import { openSqlite } from './open-sqlite.js';

const SCHEMA_FORMAT = 1;
const BUSY_TIMEOUT_MS = 10_000;
const PAGE_BYTES = 8192;
const PAGES_PER_STEP = 4096;
const PASSING_FAULT = /^SQLITE_(BUSY|LOCKED|FULL|PROTOCOL|IOERR_(WRITE|SHMSIZE|SHMOPEN|FSYNC))/;

interface PendingWrite {
  /** Makes the change, and returns a callback that reports its result after the commit. */
  apply: () => () => void;
  fail: (error: unknown) => void;
}

/** One SQLite file, which several processes may share. It is opened when it is first used. */
export class Database {
  private connection?: Sqlite.Database;
  private closed = false;
  private readonly statements = new Map<string, Sqlite.Statement>();
  private pending: PendingWrite[] = [];

  constructor(
    readonly path: string,
    private readonly schema: string,
    /** Statements that run each time the file is opened, so they must be idempotent. */
    private readonly additions = '',
  ) {}

  get exists(): boolean {
    return existsSync(this.path);
  }

  /** The size of the file on disk, including its write-ahead log. */
  get bytes(): number {
    return sum(
      [this.path, `${this.path}-wal`].map((path) => statSync(path, { throwIfNoEntry: false })?.size ?? 0),
    );
  }

  /** The size of the free pages that deleted rows have left. */
  get freeBytes(): number {
    const sql = 'SELECT freelist_count * page_size AS bytes FROM pragma_freelist_count, pragma_page_size';
    return this.all<{ bytes: number }>(sql)[0].bytes;
  }

  all<Row>(sql: string, ...parameters: unknown[]): Row[] {
    try {
      return this.prepare(sql).all(...parameters) as Row[];
    } catch (error) {
      throw this.translate(error);
    }
  }

  /** Runs a statement, and returns the number of rows changed. Call it only within `write`. */
  run(sql: string, ...parameters: unknown[]): number {
    return this.prepare(sql).run(...parameters).changes;
  }

  /** Makes a change durable. The changes of one turn of the event loop share a transaction, and so one sync. */
  write<T>(change: () => T): Promise<T> {
    return new Promise((resolve, fail) => {
      const apply = (): (() => void) => {
        const result = change();
        return () => resolve(result);
      };
      if (this.pending.push({ apply, fail }) === 1) setImmediate(() => this.commit());
    });
  }

  /** Gives the pages of deleted rows back to the file system. */
  async shrink(): Promise<void> {
    // Vacuuming in steps leaves the lock free for other writers.
    for (let steps = Math.ceil(this.freeBytes / (PAGES_PER_STEP * PAGE_BYTES)); steps > 0; steps--)
      await this.write(() => void this.open().exec(`PRAGMA incremental_vacuum(${PAGES_PER_STEP})`));
    // The file shrinks only once the write-ahead log has been applied to it.
    this.all('PRAGMA wal_checkpoint(TRUNCATE)');
  }

  close(): void {
    this.commit();
    this.connection?.close();
    this.closed = true;
  }

  private commit(): void {
    const writes = this.pending;
    this.pending = [];
    if (writes.length === 0) return;
    try {
      const reports = this.open()
        .transaction(() => writes.map(({ apply }) => apply()))
        .immediate();
      for (const report of reports) report();
    } catch (error) {
      for (const { fail } of writes) fail(this.translate(error));
    }
  }

  private prepare(sql: string): Sqlite.Statement {
    const connection = this.open();
    return entryOf(this.statements, sql, () => connection.prepare(sql));
  }

  private open(): Sqlite.Database {
    if (this.closed) throw new TiletideError(`${this.path} has been closed`);
    if (this.connection) return this.connection;
    mkdirSync(dirname(this.path), { recursive: true });
    const connection = openSqlite(this.path, { timeout: BUSY_TIMEOUT_MS });
    try {
      const format = connection.pragma('user_version', { simple: true }) as number;
      if (format > SCHEMA_FORMAT)
        throw new TiletideError(
          `${this.path} has format ${format}, and this Tiletide reads format ${SCHEMA_FORMAT}`,
        );
      if (format === 0) this.create(connection);
      connection.exec(this.additions);
      // The log and the store are separate files, so each must be on disk before the other relies on it.
      connection.pragma('synchronous = FULL');
      connection.pragma(`journal_size_limit = ${2 ** 26}`);
    } catch (error) {
      connection.close();
      throw error;
    }
    return (this.connection = connection);
  }

  private create(connection: Sqlite.Database): void {
    connection.pragma(`page_size = ${PAGE_BYTES}`);
    connection.pragma('auto_vacuum = INCREMENTAL');
    // SQLite does not wait for the lock that a change of journal mode needs, and another process may be
    // creating the file too.
    for (const deadline = Date.now() + BUSY_TIMEOUT_MS; ;) {
      try {
        connection.pragma('journal_mode = WAL');
        break;
      } catch (error) {
        if (codeOf(error) !== 'SQLITE_BUSY' || Date.now() > deadline) throw error;
      }
    }
    connection
      .transaction(() => connection.exec(`${this.schema}; PRAGMA user_version = ${SCHEMA_FORMAT}`))
      .immediate();
  }

  private translate(error: unknown): unknown {
    const code = codeOf(error);
    if (code === undefined) return error;
    const Kind = PASSING_FAULT.test(code) ? OutageError : TiletideError;
    return new Kind(`${this.path}: ${messageOf(error)}`, { cause: error });
  }
}

function codeOf(error: unknown): string | undefined {
  return (error as { code?: string }).code;
}
