import { randomBytes } from 'node:crypto';
import { Kafka, logLevel } from 'kafkajs';
import { beforeEach, inject } from 'vitest';
import { NO_ROUTE } from '../../stack/stack.js';

export const servers = inject('servers');

export function skipWithoutServers() {
  beforeEach(({ skip }) => skip(!servers, NO_ROUTE));
}

export const unique = (prefix) => `${prefix}_${randomBytes(4).toString('hex')}`;

/** Options for the real servers, with a namespace and a keyspace that no other test uses. */
export function clusterOptions() {
  const name = unique('test');
  return {
    kafka: servers.kafka,
    cassandra: `${servers.cassandra}/${name}`,
    registry: servers.registry,
    namespace: name,
  };
}

export function plainKafka() {
  return new Kafka({
    brokers: [servers.kafka],
    logLevel: logLevel.NOTHING,
    connectionTimeout: 10_000,
    retry: { retries: 15 },
  });
}

export async function withAdmin(action) {
  const admin = plainKafka().admin();
  await admin.connect();
  try {
    return await action(admin);
  } finally {
    await admin.disconnect();
  }
}

/** The first messages of a topic, read by an ordinary KafkaJS consumer. */
export async function consume(topic, count) {
  const consumer = plainKafka().consumer({ groupId: unique('reader'), maxWaitTimeInMs: 100 });
  await consumer.subscribe({ topic, fromBeginning: true });
  const messages = [];
  await new Promise((resolve, reject) => {
    consumer
      .run({
        eachMessage: async ({ message }) => void (messages.push(message) === count && resolve(undefined)),
      })
      .catch(reject);
  });
  await consumer.disconnect();
  return messages;
}
