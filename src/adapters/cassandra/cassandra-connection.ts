import { lookup } from 'node:dns/promises';
import { checkServerIdentity, type PeerCertificate } from 'node:tls';
import cassandra from 'cassandra-driver';
import { quote, TiletideError, UsageError } from '../../support/errors.js';
import type { Credentials, Tls } from '../../support/tls.js';
import { recordedIn, selectRecord } from './datacenter-record.js';

const { consistencies } = cassandra.types;

/** With this many replicas, a quorum is left while one node is down. */
export const SAFE_REPLICAS = 3;
const SCHEMA_WAIT_SECONDS = 4;
/** The first version with the unified compaction strategy, which the tables of tiles use. */
const OLDEST_VERSION = 5;

export interface CassandraAddress {
  hosts: string[];
  keyspace: string;
  tls?: Tls;
  credentials?: Credentials;
  datacenter?: string;
  /** The replication factor of a new keyspace: a number for the local data centre, or one for each by name. */
  replicas?: number | Record<string, number>;
}

export interface Connection {
  client: cassandra.Client;
  datacenter: string;
  /** The replication factor that a new keyspace gets in each data centre. */
  replicas: Record<string, number>;
}

export async function connectTo(address: CassandraAddress): Promise<Connection> {
  const { name, nodes } = await findDatacenter(address);
  const client = new cassandra.Client({
    ...accessOptions(address),
    localDataCenter: name,
    queryOptions: {
      prepare: true,
      consistency: consistencies.localQuorum,
      serialConsistency: consistencies.localSerial,
    },
    // Statements on the tables of dropped generations cannot be prepared again. The others are prepared when used.
    rePrepareOnUp: false,
    policies: { reconnection: new cassandra.policies.reconnection.ExponentialReconnectionPolicy(250, 4000) },
  });
  await connect(client).catch(async (error: unknown) => {
    await client.shutdown();
    throw error;
  });
  const { replicas = Math.min(SAFE_REPLICAS, nodes) } = address;
  return {
    client,
    datacenter: name,
    replicas: typeof replicas === 'number' ? { [name]: replicas } : replicas,
  };
}

/** The driver stumbles over a null if it loses its control connection while it opens the others. That is an outage. */
async function connect(client: cassandra.Client): Promise<void> {
  await client.connect().catch((error: unknown) => {
    if (!(error instanceof TypeError)) throw error;
    // It has opened its pools by then, and `shutdown` closes them only if it counts as connected.
    Object.assign(client, { connecting: false, connected: true });
    throw new cassandra.errors.DriverInternalError('the connection was lost while it was being set up');
  });
}

/** Finds the local data centre with a temporary client, since the driver must be told it before it connects. */
async function findDatacenter(address: CassandraAddress): Promise<{ name: string; nodes: number }> {
  const probe = new cassandra.Client({
    ...accessOptions(address),
    isMetadataSyncEnabled: false,
    pooling: { warmup: false },
    policies: { loadBalancing: new cassandra.policies.loadBalancing.RoundRobinPolicy() },
  });
  try {
    await connect(probe);
    refuseOldNodes(probe.hosts.values());
    const all = probe.hosts.values().map((host) => host.datacenter);
    const name =
      address.datacenter ?? (new Set(all).size > 1 ? await chooseDatacenter(probe, address) : all[0]);
    const nodes = all.filter((other) => other === name).length;
    if (nodes === 0)
      throw new UsageError(
        `cassandraDatacenter is ${quote(name)}; expected ${[...new Set(all)].join(' or ')}`,
      );
    if (nodes < all.length && !holdsKeyspace(await readReplication(probe, address.keyspace), name))
      throw new UsageError(
        `the keyspace ${address.keyspace} has no replicas in the data centre ${quote(name)}; set cassandraDatacenter to one that has`,
      );
    return { name, nodes };
  } finally {
    await probe.shutdown();
  }
}

/**
 * Chooses among the data centres of the given hosts. It prefers the writers' data centre, and otherwise makes the
 * same choice in every process.
 */
async function chooseDatacenter(
  probe: cassandra.Client,
  { hosts, keyspace }: CassandraAddress,
): Promise<string> {
  const lookups = hosts.map((host) => lookup(host.split(':')[0], { all: true }).catch(() => []));
  const given = (await Promise.all(lookups)).flat().map(({ address }) => address);
  // The host that answered is listed first, and may be known by another address than was given.
  const near = probe.hosts
    .values()
    .filter(({ address }, index) => index === 0 || given.includes(address.replace(/:\d+$/, '')));
  const names = [...new Set(near.map((host) => host.datacenter))].sort();
  const replication = await readReplication(probe, keyspace);
  const query = selectRecord(keyspace);
  // The table may not exist yet. A wrong choice does no harm, since every write is checked against the record.
  const answer = await probe.execute(query, [], { consistency: consistencies.one }).catch(() => undefined);
  const recorded = answer && recordedIn(answer.rows);
  return (
    names.find((name) => name === recorded) ??
    names.find((name) => holdsKeyspace(replication, name)) ??
    names[0]
  );
}

/** A keyspace's strategy `class` and replication factors, or undefined if the keyspace does not exist. */
export type Replication = Partial<Record<string, string>> | undefined;

export async function readReplication(client: cassandra.Client, keyspace: string): Promise<Replication> {
  const query = 'SELECT replication FROM system_schema.keyspaces WHERE keyspace_name = ?';
  const { rows } = await client.execute(query, [keyspace], { consistency: consistencies.localOne });
  return rows.at(0)?.replication as Replication;
}

function holdsKeyspace(replication: Replication, datacenter: string): boolean {
  return (
    !replication?.class?.endsWith('NetworkTopologyStrategy') || parseInt(replication[datacenter] ?? '0') > 0
  );
}

/**
 * Throws if a node in any data centre is too old, since every node must understand a table's options. A node that
 * states no version passes.
 */
function refuseOldNodes(nodes: cassandra.Host[]): void {
  const old = nodes.find((node) => node.getCassandraVersion()[0] < OLDEST_VERSION);
  if (old)
    throw new TiletideError(
      `Cassandra at ${old.address} has version ${old.cassandraVersion}; expected ${OLDEST_VERSION}.0 or later`,
    );
}

function accessOptions({ hosts, tls, credentials }: CassandraAddress): cassandra.ClientOptions {
  const names = hosts.map((host) => host.split(':')[0]);
  // The driver knows nodes only by IP address, so a certificate for any of the given host names is accepted too.
  const checkIdentity = (ip: string, certificate: PeerCertificate): Error | undefined => {
    const faults = [...names, ip].map((name) => checkServerIdentity(name, certificate));
    return faults.includes(undefined) ? undefined : faults[0];
  };
  return {
    contactPoints: hosts,
    // The driver would otherwise try the nodes that it discovers on port 9042.
    protocolOptions: {
      port: Number(hosts[0].split(':')[1]),
      maxSchemaAgreementWaitSeconds: SCHEMA_WAIT_SECONDS,
    },
    ...(credentials && { credentials }),
    // The driver's own default is to trust any certificate.
    ...(tls && { sslOptions: { ...tls, rejectUnauthorized: true, checkServerIdentity: checkIdentity } }),
  };
}
