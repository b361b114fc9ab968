// The checks that `doctor` runs on Cassandra.
import cassandra from 'cassandra-driver';
import { quote } from '../../support/errors.js';
import { type Finding, Findings } from '../../support/finding.js';
import { translate } from './cassandra-client.js';
import {
  type CassandraAddress,
  type Connection,
  connectTo,
  readReplication,
  type Replication,
  SAFE_REPLICAS,
} from './cassandra-connection.js';
import { RECORD_KEY, recordedIn, selectRecord } from './datacenter-record.js';

const { consistencies, responseErrorCodes } = cassandra.types;

export async function examineCassandra(
  address: CassandraAddress,
): Promise<{ findings: Finding[]; exists: boolean }> {
  const findings = new Findings('store');
  let connection: Connection | undefined;
  try {
    connection = await connectTo(address);
    const { client } = connection;
    const { keyspace } = address;
    findings.ok(
      'connection',
      `Cassandra at ${address.hosts.join(',')} answers, and is of version 5 or later`,
    );
    const replication = await readReplication(client, keyspace);
    const exists =
      replication !== undefined && Boolean(await client.metadata.getTable(keyspace, 'documents'));
    await examineReplicas(connection, keyspace, replication, findings);
    const mayRead = await examineRights(
      client,
      keyspace,
      { hasKeyspace: replication !== undefined, exists },
      findings,
    );
    await examineDatacenter(connection, exists && mayRead ? keyspace : undefined, findings);
    return { findings: findings.all, exists: exists && mayRead };
  } catch (error) {
    throw translate(error, address);
  } finally {
    await connection?.client.shutdown();
  }
}

async function examineReplicas(
  { client, datacenter, replicas }: Connection,
  keyspace: string,
  replication: Replication,
  findings: Findings,
): Promise<void> {
  const all = client.hosts.values();
  const nodes = all.filter((host) => host.datacenter === datacenter);
  const count = replication
    ? parseInt(replication[datacenter] ?? replication.replication_factor ?? '0')
    : replicas[datacenter];
  const has = `the keyspace ${keyspace} ${replication ? 'has' : 'will get'} a replication factor of ${count} in ${quote(datacenter)}`;
  const alter = "ALTER KEYSPACE with the class 'NetworkTopologyStrategy', and repair";
  if (replication?.class?.endsWith('SimpleStrategy') && all.length > nodes.length)
    findings.problem(
      'replicas',
      `${keyspace} has SimpleStrategy, which takes no heed of data centres`,
      alter,
    );
  else if (count > nodes.length)
    findings.problem(
      'replicas',
      `${has}, which has only ${nodes.length} of the nodes`,
      'add nodes, or lower the factor',
    );
  else if (count < SAFE_REPLICAS)
    findings.warning(
      'replicas',
      `${has}, so work stops while a node is down`,
      `in production, give it ${SAFE_REPLICAS} replicas`,
    );
  else findings.ok('replicas', has);

  const query = "SELECT value FROM system_views.settings WHERE name = 'commitlog_sync'";
  for (const host of count < SAFE_REPLICAS ? nodes : []) {
    // A node that is down, or does not report the setting, is skipped.
    const answer = await client
      .execute(query, [], { host, prepare: false, consistency: consistencies.one })
      .catch(() => undefined);
    if (answer?.rows.at(0)?.value === 'periodic')
      findings.problem(
        'durability',
        `the node ${host.address} acknowledges a write before it is on disk, and too few others have it`,
        `set commitlog_sync: batch on it, or give the keyspace ${SAFE_REPLICAS} replicas`,
      );
  }
}

/** Tests each right with a statement that changes nothing, and tells whether the account may read. */
async function examineRights(
  client: cassandra.Client,
  keyspace: string,
  { hasKeyspace, exists }: { hasKeyspace: boolean; exists: boolean },
  findings: Findings,
): Promise<boolean> {
  const trials: Record<string, string | false> = {
    'CREATE ON ALL KEYSPACES':
      !hasKeyspace && `CREATE KEYSPACE "${keyspace}" WITH replication = {'class': 'NoStrategy'}`,
    [`CREATE ON KEYSPACE ${keyspace}`]:
      exists && `CREATE TABLE IF NOT EXISTS "${keyspace}".documents (owner text PRIMARY KEY)`,
    [`DROP ON KEYSPACE ${keyspace}`]:
      hasKeyspace && `DROP TABLE IF EXISTS "${keyspace}".tiles_of_no_generation`,
    [`MODIFY ON KEYSPACE ${keyspace}`]:
      exists && `DELETE FROM "${keyspace}".documents WHERE owner = '' AND name IN ()`,
    [`SELECT ON KEYSPACE ${keyspace}`]:
      exists && `SELECT name FROM "${keyspace}".documents WHERE ${RECORD_KEY}`,
  };
  const lacking: string[] = [];
  for (const [right, statement] of Object.entries(trials)) {
    if (!statement) continue;
    await client.execute(statement, [], { prepare: false }).catch((error: unknown) => {
      if ((error as { code?: unknown }).code === responseErrorCodes.unauthorized) lacking.push(right);
    });
  }
  for (const right of lacking)
    findings.problem(
      'rights',
      `this account lacks ${right}`,
      `GRANT ${right} to it, if it is to run workers`,
    );
  findings.otherwiseOk(
    'rights',
    exists
      ? 'this account may read, write, create and drop tables'
      : 'this account lacks no right that can be tried before the first start',
  );
  return !lacking.some((right) => right.startsWith('SELECT'));
}

/** Checks that this process uses the writers' data centre. Without a `keyspace`, none counts as recorded. */
async function examineDatacenter(
  { client, datacenter }: Connection,
  keyspace: string | undefined,
  findings: Findings,
): Promise<void> {
  const answer = keyspace && (await client.execute(selectRecord(keyspace)));
  const writers = answer ? recordedIn(answer.rows) : undefined;
  if (writers === undefined)
    findings.ok(
      'datacenter',
      `this process uses ${quote(datacenter)}, and the first to write decides for all`,
    );
  else if (writers === datacenter)
    findings.ok('datacenter', `this process uses ${quote(datacenter)}, as all writers must`);
  else
    findings.problem(
      'datacenter',
      `this process uses ${quote(datacenter)}, and can only read, since the writers use ${quote(writers)}`,
      `to run workers, set cassandraDatacenter to ${writers}`,
    );
}
