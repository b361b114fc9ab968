// Three Kafka brokers, three Cassandra nodes and a registry, each behind a proxy, that can be killed and started again.
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { prepareCassandra } from '../../stack/cassandra.js';
import { freePort, QUICK_START, startJava, stopJava } from '../../stack/java-process.js';
import { newClusterId, prepareKafka } from '../../stack/kafka.js';
import { CONFLUENT_API_PATH, prepareRegistry } from '../../stack/registry.js';
import { openProxy } from '../support/proxy.js';

const HOSTS = ['127.0.0.1', '127.0.0.2', '127.0.0.3'];

export class Node {
  pid;

  constructor(server) {
    this.server = { ...server, args: [...QUICK_START, ...server.args] };
  }

  async start() {
    this.pid ??= await startJava(this.server);
  }

  async kill() {
    if (this.pid) await stopJava(this.pid, 'SIGKILL');
    this.pid = undefined;
  }
}

async function freePorts(count) {
  const ports = new Set();
  while (ports.size < count) ports.add(await freePort());
  return [...ports];
}

export async function prepareCluster() {
  const home = mkdtempSync(join(tmpdir(), 'tiletide-faults-'));
  const folder = (name) => (mkdirSync(join(home, name)), join(home, name));
  const ports = await freePorts(17);
  const [controllers, direct, behindProxy, proxied] = [0, 1, 2, 3].map(() => ports.splice(0, 3));
  const [cqlPort, cqlProxyPort, storagePort, registryPort, registryProxyPort] = ports;

  const clusterId = newClusterId();
  const brokers = [];
  const nodes = [];
  const proxies = [];
  for (const [index, host] of HOSTS.entries()) {
    const listener = { protocol: 'PLAINTEXT', port: behindProxy[index], advertisedPort: proxied[index] };
    const broker = {
      id: index + 1,
      clusterId,
      controllers,
      listener,
      settings: { 'broker.session.timeout.ms': 6000, 'broker.heartbeat.interval.ms': 1000 },
    };
    brokers.push(new Node(await prepareKafka(folder(`kafka${index}`), direct[index], broker)));
    nodes.push(
      new Node(
        await prepareCassandra(folder(`cassandra${index}`), cqlPort, { host, hosts: HOSTS, storagePort }),
      ),
    );
    proxies.push(await openProxy(`127.0.0.1:${behindProxy[index]}`, proxied[index]));
    // The driver tries every node on the port that it was given, so it stays with the proxies.
    proxies.push(await openProxy(`${host}:${cqlPort}`, cqlProxyPort));
  }
  const registry = new Node(await prepareRegistry(folder('registry'), registryPort));
  const registryUrl = `http://127.0.0.1:${registryPort}${CONFLUENT_API_PATH}`;
  const registryProxy = await openProxy(registryUrl, registryProxyPort);

  const addresses = (kafkaPorts, cassandraPort, url) => ({
    kafka: kafkaPorts.map((port) => `127.0.0.1:${port}`).join(),
    cassandra: `${HOSTS.map((host) => `${host}:${cassandraPort}`).join()}/faults`,
    registry: url,
  });
  const all = [...brokers, ...nodes, registry];
  return {
    brokers,
    nodes,
    proxies,
    registryProxy,
    direct: addresses(direct, cqlPort, registryUrl),
    proxied: addresses(proxied, cqlProxyPort, registryProxy.address),
    /** Starts whatever is down. */
    async start() {
      const starts = all.map((node) => node.start());
      await Promise.allSettled(starts);
      await Promise.all(starts);
    },
    async stop() {
      for (const proxy of [...proxies, registryProxy]) proxy.close();
      await Promise.all(all.map((node) => node.kill()));
      rmSync(home, { recursive: true, force: true });
    },
  };
}
