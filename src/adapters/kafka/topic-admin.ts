import type { TopicSpec } from '../../model/ports/log.js';
import { faultType } from './kafka-fault.js';
import type { Session } from './kafka-session.js';
import { type Broker, sendRaw } from './kafkajs-internals.js';
import { metadataRequest, parseMetadata } from './wire.js';

export const ADMIN_TIMEOUT_MS = 15_000;
/** With this many replicas, two can be in sync while one is down. */
export const SAFE_REPLICAS = 3;

const REFUSED_SETTINGS = ['POLICY_VIOLATION', 'INVALID_CONFIG'];

export function replicasOfNewTopics(session: Session, replicas: number | undefined): number {
  return replicas ?? Math.min(SAFE_REPLICAS, session.metadata.brokers.length);
}

/** Creates a topic unless it exists. With `validateOnly`, it reports the same errors but creates nothing. */
export async function createTopic(
  session: Session,
  { name, partitions, config }: TopicSpec,
  { replicas, validateOnly }: { replicas?: number; validateOnly?: boolean },
): Promise<void> {
  const replicationFactor = replicasOfNewTopics(session, replicas);
  // With one replica in sync, an acknowledged record could die with its broker.
  const settings = { 'min.insync.replicas': replicationFactor >= SAFE_REPLICAS ? '2' : '1', ...config };
  const create = (chosen: Record<string, string>): Promise<unknown> => {
    const configEntries = Object.entries(chosen).map(([key, value]) => ({ name: key, value }));
    const topics = [{ topic: name, numPartitions: partitions, replicationFactor, configEntries }];
    return askController(session, (broker) =>
      broker.createTopics({ topics, timeout: ADMIN_TIMEOUT_MS, validateOnly }),
    ).catch(ignore('TOPIC_ALREADY_EXISTS'));
  };
  // An unclean election drops acknowledged records. Some services allow it by default, and others refuse the setting.
  await create({ 'unclean.leader.election.enable': 'false', ...settings }).catch((error: unknown) => {
    if (!REFUSED_SETTINGS.includes(faultType(error) ?? '')) throw error;
    return create(settings);
  });
}

export async function deleteTopic(session: Session, topic: string): Promise<void> {
  await askController(session, (broker) =>
    broker.deleteTopics({ topics: [topic], timeout: ADMIN_TIMEOUT_MS }),
  ).catch(ignore('UNKNOWN_TOPIC_OR_PARTITION'));
}

/**
 * Sends a request to any broker, and then to the controller if it has to. With KRaft any broker forwards the
 * request, but with ZooKeeper only the controller accepts it.
 */
async function askController(session: Session, ask: (broker: Broker) => Promise<unknown>): Promise<unknown> {
  const broker = await session.anyBroker();
  try {
    return await ask(broker);
  } catch (error) {
    if (faultType(error) !== 'NOT_CONTROLLER') throw error;
    const { controllerId } = parseMetadata(await sendRaw(broker, metadataRequest()));
    if (controllerId < 0) throw error;
    return ask(await session.broker(controllerId));
  }
}

function ignore(type: string): (error: unknown) => void {
  return (error) => {
    if (faultType(error) !== type) throw error;
  };
}
