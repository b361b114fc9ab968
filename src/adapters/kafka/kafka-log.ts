import {
  type Checkpoint,
  type Log,
  type LogNeeds,
  type LogReader,
  type Membership,
  type Message,
  MissingTopicError,
  type OffsetRange,
  type ReaderOptions,
  type TopicSpec,
} from '../../model/ports/log.js';
import { SessionTimeout } from '../../model/ports/session-timeout.js';
import { groupBy } from '../../support/arrays.js';
import { OutageError, TiletideError } from '../../support/errors.js';
import type { Finding } from '../../support/finding.js';
import type { Logger } from '../../support/logger.js';
import { sleep } from '../../support/retry.js';
import { batchesIn } from '../batches/record-batch.js';
import { checkFetched, sendFetch } from './fetch.js';
import { KafkaClient } from './kafka-client.js';
import { KafkaProducer } from './kafka-producer.js';
import { KafkaReader } from './kafka-reader.js';
import type { KafkaAddress, Session } from './kafka-session.js';
import { createErrorFromCode, sendRaw, speaks } from './kafkajs-internals.js';
import { ADMIN_TIMEOUT_MS, createTopic, deleteTopic } from './topic-admin.js';
import {
  epochEndRequest,
  fetchRequest,
  metadataRequest,
  NO_TOPIC_ID,
  parseEpochEnd,
  parseMetadata,
  READ_COMMITTED,
  READ_UNCOMMITTED,
  REQUESTS,
  UNKNOWN_TOPIC,
} from './wire.js';

const CREATION_POLL_MS = 50;
const EARLIEST = -2;
const LATEST = -1;

/** The log on a Kafka cluster. Requests that wait get connections of their own, since a connection answers in order. */
export class KafkaLog implements Log {
  private readonly clients = new Set<KafkaClient>();
  private readonly sessionTimeout = new SessionTimeout();
  private readonly admin: KafkaClient;
  private readonly producer: KafkaProducer;

  constructor(
    private readonly address: KafkaAddress,
    private readonly logger: Logger,
  ) {
    this.admin = this.newClient();
    this.producer = new KafkaProducer(this.newClient());
  }

  async examine(needs: LogNeeds): Promise<Finding[]> {
    return (await import('./examine-kafka.js')).examineKafka(this.admin, this.address, needs);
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
    await this.admin.request((session) => createTopic(session, spec, this.address));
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
        // Without an id, a recreated topic would be read from the old topic's offsets.
        if (found.id === NO_TOPIC_ID)
          throw new TiletideError(
            `Kafka gives the topic ${topic} no id; expected an inter.broker.protocol.version of 2.8 or later`,
          );
        return found.id;
      }),
    );
  }

  deleteTopic(topic: string): Promise<void> {
    return this.admin.request((session) => deleteTopic(session, topic));
  }

  offsets(topic: string, { uncommitted } = { uncommitted: false }): Promise<OffsetRange[]> {
    return this.admin.request(async (session) => {
      await session.leaders(topic, { fresh: true });
      const starts = await listOffsets(session, topic, EARLIEST);
      const ends = await listOffsets(session, topic, LATEST, uncommitted ? READ_UNCOMMITTED : READ_COMMITTED);
      return starts.map((start, partition) => ({ start, end: ends[partition] }));
    });
  }

  async offsetsAt(topic: string, time: number): Promise<number[]> {
    // The ends are read first, so that a record that arrives between the two requests is not skipped.
    const offsets = await this.offsets(topic);
    // Kafka reads a negative time as a special code, such as the one for the end.
    const found = await this.admin.request((session) => listOffsets(session, topic, Math.max(0, time)));
    return offsets.map(({ end }, partition) => (found[partition] < 0 ? end : found[partition]));
  }

  timeAt(topic: string, partition: number, from: number): Promise<number | undefined> {
    return this.admin.request(async (session) => {
      const firstBatch = { waitMs: 0, minBytes: 1, maxBytes: 1, isolation: READ_UNCOMMITTED };
      const request = fetchRequest(topic, [{ partition, from }], firstBatch);
      const [fetched] = await sendFetch(await session.leaderOf(topic, partition), request);
      checkFetched(fetched);
      for (const { time } of batchesIn(fetched.batches)) if (time >= 0) return time;
      return undefined;
    });
  }

  async wasTruncated(topic: string, { partition, from, epoch }: Checkpoint): Promise<boolean> {
    if (epoch === undefined) return false;
    return this.admin.request(async (session) => {
      const leader = await session.leaderOf(topic, partition);
      if (!speaks(leader, REQUESTS.epochEnd)) return false;
      const kept = parseEpochEnd(await sendRaw(leader, epochEndRequest(topic, partition, epoch)));
      if (kept.errorCode !== 0) throw createErrorFromCode(kept.errorCode);
      return kept.epoch >= 0 && (kept.epoch !== epoch || kept.end < from);
    });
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
    return new KafkaMembership(this.newClient(), group, topic, this.sessionTimeout, this.logger);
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

async function listOffsets(
  session: Session,
  topic: string,
  timestamp: number,
  isolationLevel = READ_COMMITTED,
): Promise<number[]> {
  const leaders = await session.leaders(topic);
  const offsets = leaders.map(() => 0);
  for (const [node, led] of groupBy(leaders.keys(), (partition) => leaders[partition])) {
    const topics = [{ topic, partitions: led.map((partition) => ({ partition, timestamp })) }];
    const { responses } = await (await session.broker(node)).listOffsets({ isolationLevel, topics });
    for (const { partition, offset } of responses[0].partitions) offsets[partition] = Number(offset);
  }
  return offsets;
}
