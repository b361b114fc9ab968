import cassandra from 'cassandra-driver';
import pLimit from 'p-limit';
import { messageOf, OutageError, TiletideError } from '../../support/errors.js';
import { isCertificateFault } from '../../support/tls.js';
import { type CassandraAddress, type Connection, connectTo } from './cassandra-connection.js';

const { consistencies, responseErrorCodes } = cassandra.types;

/** This is far below the 2,048 requests on a connection at which the driver refuses more. */
const CONCURRENT_REQUESTS = 128;
const SCHEMA_TIMEOUT_MS = 60_000;
const MISSING_TABLE = /table \S+ does not exist|unconfigured table/i;
/** Matches the temporary refusals of a login or a right, which Cassandra gives while it cannot read its auth tables. */
const PASSING = /unable to perform auth|cannot achieve consistency|timed out/i;
const UNPREPARED: number = responseErrorCodes.unprepared;
const REFUSALS: number[] = [
  responseErrorCodes.badCredentials,
  responseErrorCodes.unauthorized,
  responseErrorCodes.invalid,
  responseErrorCodes.syntaxError,
  responseErrorCodes.configError,
];

export class MissingTableError extends OutageError {}

export interface Statement {
  query: string;
  params: unknown[];
  /** The most rows in one page of the result. */
  pageRows?: number;
}

/** Encodes a `bigint` parameter. The driver handles these bytes several times faster than it converts a number. */
export function bigint(number: number): Buffer {
  const bytes = Buffer.allocUnsafe(8);
  bytes.writeInt32BE(Math.floor(number / 2 ** 32), 0);
  bytes.writeUInt32BE(number >>> 0, 4);
  return bytes;
}

export function numberOf(long: unknown): number {
  return (long as { toNumber(): number }).toNumber();
}

/** A connection to one keyspace, which it creates with its tables where they are missing. */
export class CassandraClient {
  private connection?: Promise<Connection>;
  private isConnected = false;
  private closed = false;
  private readonly limit = pLimit(CONCURRENT_REQUESTS);

  constructor(
    private readonly address: CassandraAddress,
    /** The columns and options of each table, by the table's name. */
    private readonly tables: Record<string, string>,
  ) {}

  /** Runs a statement, which must be safe to repeat, and returns the rows of all its pages. */
  rows(
    { query, params, pageRows: fetchSize }: Statement,
    consistency = consistencies.localQuorum,
  ): Promise<cassandra.types.Row[]> {
    return this.request(async (client) => {
      const result = await client.execute(query, params, { consistency, fetchSize, isIdempotent: true });
      if (!result.pageState) return (result.rows as cassandra.types.Row[] | undefined) ?? [];
      const rows: cassandra.types.Row[] = [];
      for await (const row of result) rows.push(row);
      return rows;
    });
  }

  /** Sends statements on one partition as a batch, which Cassandra applies as one write. */
  async batch(statements: Statement[]): Promise<void> {
    await this.request((client) => client.batch(statements, { logged: false, isIdempotent: true }));
  }

  /** Runs a lightweight transaction, and tells whether it was applied. */
  conditional({ query, params }: Statement, serialConsistency = consistencies.localSerial): Promise<boolean> {
    return this.request(async (client) =>
      (await client.execute(query, params, { serialConsistency })).wasApplied(),
    );
  }

  /** Returns the data centre that this client reads and writes in. */
  datacenter(): Promise<string> {
    return this.request((_, datacenter) => Promise.resolve(datacenter));
  }

  /** Changes the schema. */
  define(statement: string): Promise<void> {
    return this.request((client) => define(client, statement));
  }

  async close(): Promise<void> {
    this.closed = true;
    const closing = this.connection?.then(({ client }) => client.shutdown()).catch(() => undefined);
    // An attempt to connect cannot be cancelled, so it is not awaited. The connection closes when the attempt ends.
    if (this.isConnected) await closing;
  }

  private async request<T>(action: (client: cassandra.Client, datacenter: string) => Promise<T>): Promise<T> {
    if (this.closed) throw new TiletideError('the connection to Cassandra has been closed');
    const connection = (this.connection ??= this.connect());
    try {
      const { client, datacenter } = await connection.catch((error: unknown) => {
        if (this.connection === connection) this.connection = undefined;
        throw error;
      });
      return await this.limit(action, client, datacenter);
    } catch (error) {
      throw translate(error, this.address);
    }
  }

  private async connect(): Promise<Connection> {
    const { address } = this;
    const connection = await connectTo(address);
    const { client, replicas } = connection;
    try {
      await this.createSchema(client, replicas);
      await client.execute(`USE "${address.keyspace}"`, [], { prepare: false });
      this.isConnected = true;
      return connection;
    } catch (error) {
      await client.shutdown();
      throw error;
    }
  }

  private async createSchema(client: cassandra.Client, replicas: Record<string, number>): Promise<void> {
    const { keyspace } = this.address;
    const { rows } = await client.execute(
      'SELECT table_name FROM system_schema.tables WHERE keyspace_name = ?',
      [keyspace],
      { consistency: consistencies.localOne },
    );
    const missing = Object.keys(this.tables).filter((table) => !rows.some((row) => row.table_name === table));
    if (!(keyspace in client.metadata.keyspaces)) {
      const counts = Object.entries(replicas).map(
        ([name, count]) => `'${name.replaceAll("'", "''")}': ${count}`,
      );
      await define(
        client,
        `CREATE KEYSPACE IF NOT EXISTS "${keyspace}" WITH replication = {'class': 'NetworkTopologyStrategy', ${counts.join(', ')}}`,
      );
    }
    for (const table of missing)
      await define(client, `CREATE TABLE IF NOT EXISTS "${keyspace}".${table} ${this.tables[table]}`);
  }
}

/** Sorts the driver's failures into outages and refusals. */
export function translate(error: unknown, { hosts }: CassandraAddress): unknown {
  const { errors } = cassandra;
  if (!(error instanceof errors.DriverError)) return error;
  const inner: unknown =
    error instanceof errors.NoHostAvailableError
      ? Object.values((error.innerErrors ?? {}) as object)[0]
      : undefined;
  const cause = inner ?? error;
  const where = `Cassandra at ${hosts.join(',')}`;
  // If a statement cannot be prepared again, as when its table is gone, the driver reports it as unprepared.
  const isUnprepared = cause instanceof errors.ResponseError && cause.code === UNPREPARED;
  if (isUnprepared || MISSING_TABLE.test(messageOf(cause)))
    return new MissingTableError(`${where} answers: ${messageOf(cause)}`);
  if (
    isCertificateFault(cause) ||
    (cause instanceof errors.AuthenticationError && !PASSING.test(cause.message))
  )
    return new TiletideError(`${where} cannot be logged in to: ${messageOf(cause)}`);
  const refused =
    cause instanceof errors.ArgumentError ||
    (cause instanceof errors.ResponseError && REFUSALS.includes(cause.code) && !PASSING.test(cause.message));
  return refused
    ? new TiletideError(`${where} refuses: ${messageOf(cause)}`, { cause })
    : new OutageError(`${where} does not answer: ${messageOf(cause)}`, { cause });
}

/**
 * Changes the schema. The driver waits a limited time for all nodes to agree, since a dead node never does. A node
 * that lags only causes an outage later.
 */
async function define(client: cassandra.Client, statement: string): Promise<void> {
  await client.execute(statement, [], { prepare: false, readTimeout: SCHEMA_TIMEOUT_MS });
}
