import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { resolveJars } from './jars.js';
import { freePort, type JavaServer, QUICK_START } from './java-process.js';

export const KAFKA_VERSION = '4.2.0';

interface Listener {
  protocol: 'PLAINTEXT' | 'SASL_SSL';
  port: number;
  advertisedPort: number;
}

export interface KafkaNode {
  /** Counted from 1. */
  id: number;
  clusterId: string;
  /** The controller port of each node. */
  controllers: number[];
  /** A second listener, by the name of its protocol, and the port at which clients are told to find it. */
  listener?: Listener;
  /** Another one, which settings call `third`. */
  thirdListener?: Listener;
  settings?: Record<string, string | number>;
  /** For the tool that formats its storage. */
  formatArgs?: string[];
  /** Options for the broker's Java runtime. */
  javaArgs?: string[];
}

export async function kafkaClasspath(): Promise<string> {
  const jars = await resolveJars([
    `org.apache.kafka:kafka_2.13:${KAFKA_VERSION}`,
    'org.apache.logging.log4j:log4j-slf4j-impl:2.25.3',
    'org.apache.logging.log4j:log4j-core:2.25.3',
  ]);
  return join(jars, '*');
}

export function newClusterId(): string {
  // One that starts with a dash would be taken for an option.
  return `A${randomBytes(16).toString('base64url').slice(1)}`;
}

/** Prepares a KRaft node that is both broker and controller, and by default is the only one. */
export async function prepareKafka(folder: string, port: number, node?: KafkaNode): Promise<JavaServer> {
  node ??= { id: 1, clusterId: newClusterId(), controllers: [await freePort()] };
  const { id, controllers } = node;
  const named = Object.entries<Listener | undefined>({
    PLAINTEXT: { protocol: 'PLAINTEXT', port, advertisedPort: port },
    SECOND: node.listener,
    THIRD: node.thirdListener,
  }).flatMap(([name, listener]) => (listener ? [{ name, ...listener }] : []));
  const listeners = (key: 'port' | 'advertisedPort'): string =>
    named.map((listener) => `${listener.name}://127.0.0.1:${listener[key]}`).join();
  const protocols = named.map(({ name, protocol }) => `${name}:${protocol}`).join();
  const settings = {
    'process.roles': 'broker,controller',
    'node.id': id,
    'controller.quorum.voters': controllers.map((voter, index) => `${index + 1}@127.0.0.1:${voter}`).join(),
    listeners: `${listeners('port')},CONTROLLER://127.0.0.1:${controllers[id - 1]}`,
    'advertised.listeners': listeners('advertisedPort'),
    'listener.security.protocol.map': `${protocols},CONTROLLER:PLAINTEXT`,
    'controller.listener.names': 'CONTROLLER',
    'log.dirs': join(folder, 'data'),
    'auto.create.topics.enable': false,
    'offsets.topic.replication.factor': controllers.length,
    'offsets.topic.num.partitions': controllers.length,
    'transaction.state.log.replication.factor': controllers.length,
    'transaction.state.log.min.isr': Math.ceil(controllers.length / 2),
    'transaction.state.log.num.partitions': 1,
    'group.initial.rebalance.delay.ms': 0,
    'group.min.session.timeout.ms': 3000,
    'log.cleaner.backoff.ms': 2000,
    ...node.settings,
  };
  const file = join(folder, 'server.properties');
  const lines = Object.entries(settings).map(([key, value]) => `${key}=${value}\n`);
  await writeFile(file, lines.join(''));

  const classpath = ['-cp', await kafkaClasspath()];
  if (!existsSync(settings['log.dirs'])) {
    const format = [
      'kafka.tools.StorageTool',
      'format',
      '-t',
      node.clusterId,
      '-c',
      file,
      ...(node.formatArgs ?? []),
    ];
    await promisify(execFile)('java', [...QUICK_START, ...classpath, ...format]);
  }
  return {
    folder,
    args: ['-Xmx1g', '-Dlog4j2.level=INFO', ...(node.javaArgs ?? []), ...classpath, 'kafka.Kafka', file],
    ready: /Kafka Server started/,
  };
}
