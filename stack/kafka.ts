import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { resolveJars } from './jars.js';
import { freePort, type JavaServer } from './java-process.js';

export const KAFKA_VERSION = '4.2.0';

export async function kafkaClasspath(): Promise<string> {
  const jars = await resolveJars([
    `org.apache.kafka:kafka_2.13:${KAFKA_VERSION}`,
    'org.apache.logging.log4j:log4j-slf4j-impl:2.25.3',
    'org.apache.logging.log4j:log4j-core:2.25.3',
  ]);
  return join(jars, '*');
}

/** Prepares one KRaft node that is both broker and controller. */
export async function prepareKafka(folder: string, port: number): Promise<JavaServer> {
  const controller = `127.0.0.1:${await freePort()}`;
  const settings = {
    'process.roles': 'broker,controller',
    'node.id': 1,
    'controller.quorum.voters': `1@${controller}`,
    listeners: `PLAINTEXT://127.0.0.1:${port},CONTROLLER://${controller}`,
    'controller.listener.names': 'CONTROLLER',
    'log.dirs': join(folder, 'data'),
    'auto.create.topics.enable': false,
    'offsets.topic.replication.factor': 1,
    'offsets.topic.num.partitions': 1,
    'transaction.state.log.replication.factor': 1,
    'transaction.state.log.min.isr': 1,
    'transaction.state.log.num.partitions': 1,
    'group.initial.rebalance.delay.ms': 0,
  };
  const file = join(folder, 'server.properties');
  const lines = Object.entries(settings).map(([key, value]) => `${key}=${value}\n`);
  await writeFile(file, lines.join(''));

  const classpath = ['-cp', await kafkaClasspath()];
  if (!existsSync(settings['log.dirs'])) {
    const clusterId = `A${randomBytes(16).toString('base64url').slice(1)}`;
    const format = ['kafka.tools.StorageTool', 'format', '-t', clusterId, '-c', file];
    await promisify(execFile)('java', [...classpath, ...format]);
  }
  return {
    folder,
    args: ['-Xmx1g', '-Dlog4j2.level=INFO', ...classpath, 'kafka.Kafka', file],
    ready: /Kafka Server started/,
  };
}
