import {
  areHosts,
  credentialsOf,
  expect,
  REPLICAS,
  type StoreKind,
  tlsOf,
} from '../settings/server-settings.js';
import type { CassandraAddress } from './cassandra-connection.js';

const KEYSPACE = /^[a-z]\w{0,47}$/i;
const REPLICAS_BY_DATACENTER = /^[^,:]+:[1-9]\d?(,[^,:]+:[1-9]\d?)*$/;

export interface CassandraOptions {
  /** The hosts, as `HOST:PORT[,...]/KEYSPACE`. With this, Cassandra takes the place of the embedded store. */
  cassandra?: string;
  cassandraTls?: boolean;
  cassandraCa?: string;
  cassandraCert?: string;
  cassandraKey?: string;
  cassandraUsername?: string;
  cassandraPassword?: string;
  /** The data centre to read and write in. The default is that of the hosts. */
  cassandraDatacenter?: string;
  /** The replicas of a new keyspace: a number, or `DATACENTER:N[,...]`. The default is one for each local node, and at most three. */
  cassandraReplicas?: number | string;
}

export const cassandra: StoreKind<CassandraOptions> = {
  name: 'cassandra',
  flag: { argument: '<host:port,.../keyspace>', description: 'use Cassandra as the store' },
  settings: {
    cassandra: 'text',
    cassandraTls: 'switch',
    cassandraCa: 'path',
    cassandraCert: 'path',
    cassandraKey: 'path',
    cassandraUsername: 'text',
    cassandraPassword: 'text',
    cassandraDatacenter: 'text',
    cassandraReplicas: 'text',
  },
  async open(written, options) {
    const address = cassandraAddress(written, options);
    return new (await import('./cassandra-store.js')).CassandraStore(address);
  },
};

function cassandraAddress(written: string, options: CassandraOptions): CassandraAddress {
  const [hosts, ...rest] = written.split('/');
  const keyspace = rest.join('/').toLowerCase();
  expect(
    '--cassandra',
    written,
    areHosts(hosts) && KEYSPACE.test(keyspace),
    'HOST:PORT[,...]/KEYSPACE, with letters, digits and _ in the keyspace',
  );
  return {
    hosts: hosts.split(','),
    keyspace,
    tls: tlsOf('cassandra', options.cassandraTls, options),
    credentials: credentialsOf('cassandra', options),
    datacenter: options.cassandraDatacenter,
    replicas: replicasOf(options.cassandraReplicas?.toString()),
  };
}

function replicasOf(text: string | undefined): CassandraAddress['replicas'] {
  if (text === undefined) return undefined;
  if (REPLICAS.test(text)) return Number(text);
  expect('cassandraReplicas', text, REPLICAS_BY_DATACENTER.test(text), 'a number, or DATACENTER:N[,...]');
  const pairs = text.split(',').map((pair) => pair.split(':'));
  return Object.fromEntries(pairs.map(([name, count]) => [name.trim(), Number(count)]));
}
