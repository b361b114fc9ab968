import {
  type Log,
  type LogReader,
  type Membership,
  type Message,
  MissingTopicError,
  type OffsetRange,
  type ReaderOptions,
  type TopicSpec,
} from '../ports/log.js';
import { groupBy } from '../support/arrays.js';
import { OutageError, TiletideError } from '../support/errors.js';
import type { Logger } from '../support/logger.js';
import { sleep } from '../support/retry.js';
import { faultType, type KafkaAddress, KafkaClient, type Session } from './kafka-client.js';
import { KafkaProducer } from './kafka-producer.js';
import { KafkaReader } from './kafka-reader.js';
import { type Broker, createErrorFromCode, sendRaw } from './kafkajs-internals.js';
import { metadataRequest, NO_TOPIC_ID, parseMetadata, READ_COMMITTED } from './wire.js';

const MOST_REPLICAS = 3;
const ADMIN_TIMEOUT_MS = 15_000;
const CREATION_POLL_MS = 50;
const UNKNOWN_TOPIC = 3;
const EARLIEST = -2;
const LATEST = -1;

/** The log on a Kafka cluster. Requests that wait get connections of their own, since each answers in order. */
export class KafkaLog implements Log {
  private readonly clients = new Set<KafkaClient>();
  private readonly admin: KafkaClient;
  private readonly producer: KafkaProducer;

  constructor(
    private readonly address: KafkaAddress,
    private readonly logger: Logger,
  ) {
    this.admin = this.newClient();
    this.producer = new KafkaProducer(this.newClient());
  }

  identity(): Promise<string> {
    return this.admin.request(({ metadata }) => `the Kafka cluster ${metadata.clusterId}`);
  }

  async ensureTopic(spec: TopicSpec): Promise<number> {
    const existing = await this.admin
      .request((session) => session.leaders(spec.name, { fresh: true }))
      .catch((error: unknown) => {
        if (error instanceof MissingTopicError) return [];
        throw error;
      });
    if (existing.length > 0) return existing.length;
    await this.admin.request((session) => createTopic(session, spec, this.address.replicas));
    // The topic is usable a moment after its creation, once the brokers have heard of it.
    for (const deadline = Date.now() + ADMIN_TIMEOUT_MS; ;) {
      await sleep(CREATION_POLL_MS);
      try {
        return (await this.offsets(spec.name)).length;
      } catch (error) {
        if (!(error instanceof MissingTopicError || error instanceof OutageError) || Date.now() > deadline)
          throw error;
      }
    }
  }

  topicId(topic: string): Promise<string> {
    return this.admin.request((session) =>
      session.askAbout(topic, async (broker) => {
        const found = parseMetadata(await sendRaw(broker, metadataRequest(topic))).topic;
        if (found?.errorCode !== 0) throw createErrorFromCode(found?.errorCode ?? UNKNOWN_TOPIC);
        // Without an id, a topic that is made anew would be read from the old one's offsets.
        if (found.id === NO_TOPIC_ID)
          throw new TiletideError(
            `Kafka gives the topic ${topic} no id; expected an inter.broker.protocol.version of 2.8 or later`,
          );
        return found.id;
      }),
    );
  }

  deleteTopic(topic: string): Promise<void> {
    return this.admin.request(async (session) => {
      await askController(session, (broker) =>
        broker.deleteTopics({ topics: [topic], timeout: ADMIN_TIMEOUT_MS }),
      ).catch(ignore('UNKNOWN_TOPIC_OR_PARTITION'));
    });
  }

  offsets(topic: string): Promise<OffsetRange[]> {
    return this.admin.request(async (session) => {
      await session.leaders(topic, { fresh: true });
      const starts = await listOffsets(session, topic, EARLIEST);
      const ends = await listOffsets(session, topic, LATEST);
      return starts.map((start, partition) => ({ start, end: ends[partition] }));
    });
  }

  async offsetsAt(topic: string, time: number): Promise<number[]> {
    // The ends come first, so that a record that arrives in between is not passed over.
    const offsets = await this.offsets(topic);
    // A negative time is a code for something else, such as the end.
    const found = await this.admin.request((session) => listOffsets(session, topic, Math.max(0, time)));
    return offsets.map(({ end }, partition) => (found[partition] < 0 ? end : found[partition]));
  }

  append(topic: string, partition: number, messages: Message[], signal?: AbortSignal): Promise<void> {
    return this.producer.append(topic, partition, messages, { logger: this.logger, signal });
  }

  trim(topic: string, partition: number, offset: number): Promise<void> {
    return this.admin.request(async (session) => {
      await (
        await session.leaderOf(topic, partition)
      ).deleteRecords({ topics: [{ topic, partitions: [{ partition, offset }] }] });
    });
  }

  openReader(topic: string, options?: ReaderOptions): LogReader {
    return new KafkaReader(this.newClient(options), topic);
  }

  async join(group: string, topic: string): Promise<Membership> {
    const { KafkaMembership } = await import('./kafka-membership.js');
    return new KafkaMembership(this.newClient(), group, topic, this.logger);
  }

  close(): Promise<void> {
    for (const client of this.clients) client.close();
    return Promise.resolve();
  }

  private newClient(options?: ReaderOptions): KafkaClient {
    const client: KafkaClient = new KafkaClient({ ...this.address, ...options }, () =>
      this.clients.delete(client),
    );
    this.clients.add(client);
    return client;
  }
}

async function listOffsets(session: Session, topic: string, timestamp: number): Promise<number[]> {
  const leaders = await session.leaders(topic);
  const offsets = leaders.map(() => 0);
  for (const [node, led] of groupBy(leaders.keys(), (partition) => leaders[partition])) {
    const topics = [{ topic, partitions: led.map((partition) => ({ partition, timestamp })) }];
    const { responses } = await (
      await session.broker(node)
    ).listOffsets({ isolationLevel: READ_COMMITTED, topics });
    for (const { partition, offset } of responses[0].partitions) offsets[partition] = Number(offset);
  }
  return offsets;
}

async function createTopic(
  session: Session,
  { name, partitions, config }: TopicSpec,
  replicationFactor = Math.min(MOST_REPLICAS, session.metadata.brokers.length),
): Promise<void> {
  // With one replica in sync, an acknowledged record could die with its broker.
  const settings = { 'min.insync.replicas': replicationFactor >= MOST_REPLICAS ? '2' : '1', ...config };
  const configEntries = Object.entries(settings).map(([key, value]) => ({ name: key, value }));
  const topics = [{ topic: name, numPartitions: partitions, replicationFactor, configEntries }];
  await askController(session, (broker) => broker.createTopics({ topics, timeout: ADMIN_TIMEOUT_MS })).catch(
    ignore('TOPIC_ALREADY_EXISTS'),
  );
}

/** With KRaft any broker passes such a request on. With ZooKeeper only the controller takes it. */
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
