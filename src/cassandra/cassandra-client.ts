import cassandra from 'cassandra-driver';
import pLimit from 'p-limit';
import { messageOf, OutageError, TiletideError } from '../support/errors.js';

const { consistencies, responseErrorCodes } = cassandra.types;

/** Far below the 2,048 at which the driver refuses requests on a connection. */
const CONCURRENT_REQUESTS = 128;
const MOST_REPLICAS = 3;
const SCHEMA_TIMEOUT_MS = 60_000;
const REFUSALS: number[] = [
  responseErrorCodes.badCredentials,
  responseErrorCodes.unauthorized,
  responseErrorCodes.invalid,
  responseErrorCodes.syntaxError,
  responseErrorCodes.configError,
];

export interface CassandraAddress {
  hosts: string[];
  keyspace: string;
}

export interface Statement {
  query: string;
  params: unknown[];
}

/** A connection to one keyspace, which it creates with its tables where they are missing. */
export class CassandraClient {
  private connection?: Promise<cassandra.Client>;
  private isConnected = false;
  private closed = false;
  private readonly limit = pLimit(CONCURRENT_REQUESTS);

  constructor(
    private readonly address: CassandraAddress,
    /** The columns and options of each table, by name. */
    private readonly tables: Record<string, string>,
  ) {}

  /** All the rows of a statement that is safe to repeat. */
  rows(
    { query, params }: Statement,
    consistency = consistencies.localQuorum,
  ): Promise<cassandra.types.Row[]> {
    return this.request(async (client) => {
      const result = await client.execute(query, params, { consistency, isIdempotent: true });
      if (!result.pageState) return (result.rows as cassandra.types.Row[] | undefined) ?? [];
      const rows: cassandra.types.Row[] = [];
      for await (const row of result) rows.push(row);
      return rows;
    });
  }

  /** Statements on one partition, which Cassandra then applies as one write. */
  async batch(statements: Statement[]): Promise<void> {
    await this.request((client) => client.batch(statements, { logged: false, isIdempotent: true }));
  }

  /** A lightweight transaction. Tells whether it was applied. */
  conditional({ query, params }: Statement): Promise<boolean> {
    return this.request(async (client) => (await client.execute(query, params)).wasApplied());
  }

  async close(): Promise<void> {
    this.closed = true;
    const closing = this.connection?.then((client) => client.shutdown()).catch(() => undefined);
    // A try to connect cannot be cut short, and closes by itself when it ends.
    if (this.isConnected) await closing;
  }

  private async request<T>(action: (client: cassandra.Client) => Promise<T>): Promise<T> {
    if (this.closed) throw new TiletideError('the connection to Cassandra has been closed');
    const connection = (this.connection ??= this.connect());
    try {
      const client = await connection.catch((error: unknown) => {
        if (this.connection === connection) this.connection = undefined;
        throw error;
      });
      return await this.limit(action, client);
    } catch (error) {
      throw this.translate(error);
    }
  }

  private async connect(): Promise<cassandra.Client> {
    const { hosts, keyspace } = this.address;
    const datacentre = await this.findDatacentre();
    const client = new cassandra.Client({
      contactPoints: hosts,
      localDataCenter: datacentre.name,
      queryOptions: {
        prepare: true,
        consistency: consistencies.localQuorum,
        serialConsistency: consistencies.localSerial,
      },
      policies: {
        reconnection: new cassandra.policies.reconnection.ExponentialReconnectionPolicy(250, 4000),
      },
    });
    try {
      await client.connect();
      await this.createSchema(client, datacentre);
      await client.execute(`USE "${keyspace}"`, [], { prepare: false });
      this.isConnected = true;
      return client;
    } catch (error) {
      await client.shutdown();
      throw error;
    }
  }

  /** The driver must be told its data centre, and that of the first host to answer is the natural one. */
  private async findDatacentre(): Promise<{ name: string; nodes: number }> {
    const probe = new cassandra.Client({
      contactPoints: this.address.hosts,
      isMetadataSyncEnabled: false,
      pooling: { warmup: false },
      policies: { loadBalancing: new cassandra.policies.loadBalancing.RoundRobinPolicy() },
    });
    try {
      await probe.connect();
      // The host that answered is listed first.
      const datacentres = probe.hosts.values().map((host) => host.datacenter);
      return { name: datacentres[0], nodes: datacentres.filter((name) => name === datacentres[0]).length };
    } finally {
      await probe.shutdown();
    }
  }

  private async createSchema(
    client: cassandra.Client,
    datacentre: { name: string; nodes: number },
  ): Promise<void> {
    const { keyspace } = this.address;
    const { rows } = await client.execute(
      'SELECT table_name FROM system_schema.tables WHERE keyspace_name = ?',
      [keyspace],
      { consistency: consistencies.localOne },
    );
    const missing = Object.keys(this.tables).filter((table) => !rows.some((row) => row.table_name === table));
    const define = async (statement: string): Promise<void> => {
      const { info } = await client.execute(statement, [], {
        prepare: false,
        readTimeout: SCHEMA_TIMEOUT_MS,
      });
      if (!(info as { isSchemaInAgreement?: boolean }).isSchemaInAgreement)
        throw new OutageError("Cassandra's nodes do not agree on the schema yet");
    };
    if (!(keyspace in client.metadata.keyspaces)) {
      const replicas = `'${datacentre.name.replaceAll("'", "''")}': ${Math.min(MOST_REPLICAS, datacentre.nodes)}`;
      await define(
        `CREATE KEYSPACE IF NOT EXISTS "${keyspace}" WITH replication = {'class': 'NetworkTopologyStrategy', ${replicas}}`,
      );
    }
    for (const table of missing)
      await define(`CREATE TABLE IF NOT EXISTS "${keyspace}".${table} ${this.tables[table]}`);
  }

  private translate(error: unknown): unknown {
    const { errors } = cassandra;
    if (!(error instanceof errors.DriverError)) return error;
    const inner: unknown =
      error instanceof errors.NoHostAvailableError
        ? Object.values((error.innerErrors ?? {}) as object)[0]
        : undefined;
    const cause = inner ?? error;
    const refused =
      cause instanceof errors.AuthenticationError ||
      cause instanceof errors.ArgumentError ||
      (cause instanceof errors.ResponseError && REFUSALS.includes(cause.code));
    const where = `Cassandra at ${this.address.hosts.join(',')}`;
    return refused
      ? new TiletideError(`${where} refuses: ${messageOf(cause)}`, { cause })
      : new OutageError(`${where} does not answer: ${messageOf(cause)}`, { cause });
  }
}
