import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { stringify } from 'yaml';
import { resolveJars } from './jars.js';
import { freePort, type JavaServer } from './java-process.js';

export const CASSANDRA_VERSION = '5.0.9';

const EXPORTED = [
  'java.base/jdk.internal.misc',
  'java.base/java.lang.ref',
  'java.management.rmi/com.sun.jmx.remote.internal.rmi',
  'java.management/com.sun.jmx.remote.security',
  'java.rmi/sun.rmi.registry',
  'java.rmi/sun.rmi.server',
  'java.sql/java.sql',
  'jdk.unsupported/sun.misc',
];
const OPENED = [
  ...['io', 'nio', 'util', 'lang', 'lang.module', 'lang.reflect'].map((name) => `java.base/java.${name}`),
  ...['loader', 'ref', 'reflect', 'math', 'module', 'util.jar'].map(
    (name) => `java.base/jdk.internal.${name}`,
  ),
  'java.base/sun.nio.ch',
  'jdk.management/com.sun.management.internal',
];

const LOGGING = `<configuration>
  <appender name="out" class="ch.qos.logback.core.ConsoleAppender">
    <encoder><pattern>%date %level %msg%n</pattern></encoder>
  </appender>
  <root level="INFO"><appender-ref ref="out"/></root>
</configuration>`;

export interface CassandraNode {
  /** A loopback address. The nodes of a cluster have the same ports. */
  host: string;
  /** Of every node. */
  hosts: string[];
  storagePort: number;
  datacenter?: string;
  settings?: object;
}

/** Prepares a node, which by default is the only one. */
export async function prepareCassandra(
  folder: string,
  port: number,
  node?: CassandraNode,
): Promise<JavaServer> {
  node ??= { host: '127.0.0.1', hosts: ['127.0.0.1'], storagePort: await freePort() };
  const { host, hosts, storagePort, datacenter } = node;
  const jars = await resolveJars([`org.apache.cassandra:cassandra-all:${CASSANDRA_VERSION}`]);
  const settings = {
    cluster_name: 'tiletide',
    partitioner: 'org.apache.cassandra.dht.Murmur3Partitioner',
    endpoint_snitch: datacenter ? 'GossipingPropertyFileSnitch' : 'SimpleSnitch',
    // The default acknowledges a write before it is on disk, which a lone node cannot afford.
    commitlog_sync: 'batch',
    listen_address: host,
    rpc_address: host,
    storage_port: storagePort,
    native_transport_port: port,
    seed_provider: [
      {
        class_name: 'org.apache.cassandra.locator.SimpleSeedProvider',
        parameters: [{ seeds: hosts.map((seed) => `${seed}:${storagePort}`).join() }],
      },
    ],
    ...node.settings,
  };
  const file = join(folder, 'cassandra.yaml');
  await writeFile(file, stringify(settings));
  const place = join(folder, 'cassandra-rackdc.properties');
  if (datacenter) await writeFile(place, `dc=${datacenter}\nrack=rack1\n`);
  await writeFile(join(folder, 'logback.xml'), LOGGING);
  return {
    folder,
    args: [
      '-Xmx2g',
      `-javaagent:${join(jars, 'jamm-0.4.0.jar')}`,
      ...EXPORTED.map((name) => `--add-exports=${name}=ALL-UNNAMED`),
      ...OPENED.map((name) => `--add-opens=${name}=ALL-UNNAMED`),
      '-Djdk.attach.allowAttachSelf=true',
      '-Dio.netty.tryReflectionSetAccessible=true',
      `-Dlogback.configurationFile=${join(folder, 'logback.xml')}`,
      `-Dcassandra.config=${pathToFileURL(file).href}`,
      `-Dcassandra-rackdc.properties=${pathToFileURL(place).href}`,
      `-Dcassandra.storagedir=${join(folder, 'data')}`,
      '-Dcassandra-foreground=true',
      '-Dcassandra.skip_wait_for_gossip_to_settle=0',
      `-Dcassandra.initial_token=${(BigInt(hosts.indexOf(host)) * 2n ** 63n) / BigInt(hosts.length)}`,
      '-Dcassandra.ring_delay_ms=1000',
      '-Dcassandra.superuser_setup_delay_ms=0',
      ...['-cp', join(jars, '*'), 'org.apache.cassandra.service.CassandraDaemon'],
    ],
    ready: /Starting listening for CQL clients[^]*Startup complete/,
  };
}
