import { connect, isIP, type Socket } from 'node:net';
import { connect as connectSecurely } from 'node:tls';
import type { SASLOptions } from 'kafkajs';
import { MissingTopicError } from '../../model/ports/log.js';
import { OutageError, TiletideError } from '../../support/errors.js';
import { isCertificateFault, type Tls } from '../../support/tls.js';
import { type Broker, type Cluster, createCluster, type KafkaFault } from './kafkajs-internals.js';
import { readIntoKeptMemory } from './response-memory.js';

const CONNECT_TIMEOUT_MS = 10_000;
const REQUEST_TIMEOUT_MS = 30_000;
const UNKNOWN_TOPIC = 'UNKNOWN_TOPIC_OR_PARTITION';
const REFUSED_LOGINS = ['SASL_AUTHENTICATION_FAILED', 'UNSUPPORTED_SASL_MECHANISM', 'ILLEGAL_SASL_STATE'];

export interface KafkaAddress {
  seeds: string[];
  tls?: Tls;
  sasl?: SASLOptions;
  /** The replication factor of new topics. */
  replicas?: number;
  /** Whether a large response may overwrite the one before it on its connection. */
  reusesMemory?: boolean;
}

/** The connections to a cluster, which are given up together when one of them fails. */
export class Session {
  private readonly sockets = new Set<Socket>();
  private readonly cluster: Cluster;
  private readonly leadersByTopic = new Map<string, number[]>();
  private connected?: Promise<void>;
  private destroyed = false;

  constructor(private readonly address: KafkaAddress) {
    this.cluster = createCluster(
      address,
      ({ host, port, onConnect }) => this.openSocket(host, port, onConnect),
      CONNECT_TIMEOUT_MS,
    );
  }

  get metadata(): Cluster['brokerPool']['metadata'] {
    return this.cluster.brokerPool.metadata;
  }

  connect(): Promise<void> {
    return (this.connected ??= this.cluster.connect().then(() => this.cluster.refreshMetadata()));
  }

  /**
   * Returns the request versions that the cluster supports, without sending any request that an old broker may
   * lack.
   */
  async versions(): Promise<Broker['versions']> {
    await this.cluster.connect();
    return this.cluster.brokerPool.versions;
  }

  anyBroker(): Promise<Broker> {
    return this.cluster.brokerPool.findConnectedBroker();
  }

  broker(nodeId: number): Promise<Broker> {
    if (nodeId < 0) throw new OutageError('a Kafka partition has no leader');
    return this.cluster.findBroker({ nodeId });
  }

  /** Returns the id of the node that leads each partition. */
  async leaders(topic: string, { fresh } = { fresh: false }): Promise<number[]> {
    const known = this.leadersByTopic.get(topic);
    if (known && !fresh) return known;
    const { topicMetadata } = await this.askAbout(topic, (broker) => broker.metadata([topic]));
    const leaders: number[] = [];
    for (const { partitionId, leader } of topicMetadata[0].partitionMetadata) leaders[partitionId] = leader;
    this.leadersByTopic.set(topic, leaders);
    return leaders;
  }

  /**
   * Asks a broker about a topic. Brokers hear of a new topic one by one, so it is missing only if all of them say
   * so.
   */
  async askAbout<T>(topic: string, ask: (broker: Broker) => Promise<T>): Promise<T> {
    try {
      return await ask(await this.anyBroker());
    } catch (error) {
      if (faultType(error) !== UNKNOWN_TOPIC) throw error;
    }
    return Promise.any(this.metadata.brokers.map(async ({ nodeId }) => ask(await this.broker(nodeId)))).catch(
      (error: unknown) => {
        const faults = (error as AggregateError).errors as Error[];
        throw faults.find((fault) => faultType(fault) !== UNKNOWN_TOPIC) ?? new MissingTopicError(topic);
      },
    );
  }

  async leaderOf(topic: string, partition: number): Promise<Broker> {
    const known = await this.leaders(topic);
    const leaders = partition < known.length ? known : await this.leaders(topic, { fresh: true });
    return this.broker(leaders.at(partition) ?? -1);
  }

  forgetLeaders(): void {
    this.leadersByTopic.clear();
  }

  /** Closes the sockets and fails the requests in flight at once. A graceful disconnect would wait for them. */
  destroy(reason: string): void {
    this.destroyed = true;
    for (const socket of this.sockets) socket.destroy(new Error(reason));
  }

  private openSocket(host: string, port: number, onConnect: () => void): Socket {
    if (this.destroyed) throw new Error('the connection was closed');
    const { tls, reusesMemory } = this.address;
    const onread = reusesMemory ? readIntoKeptMemory((bytes) => socket.emit('data', bytes)) : undefined;
    const options = { host, port, onread };
    const socket: Socket = tls
      ? connectSecurely({ ...options, servername: isIP(host) ? undefined : host, ...tls }, onConnect)
      : connect(options, onConnect);
    socket.setNoDelay().setKeepAlive(true, 60_000);
    this.sockets.add(socket);
    return socket.on('close', () => this.sockets.delete(socket));
  }
}

/** A Kafka client that connects when needed, and sorts failures into outages and refusals. */
export class KafkaClient {
  private session?: Session;
  private sessions = 0;
  private closed = false;

  constructor(
    private readonly address: KafkaAddress,
    private readonly onClose: () => void,
  ) {}

  /** Runs an action under a timeout. With `connects: false`, the action's session may not know the brokers yet. */
  async request<T>(
    action: (session: Session) => Promise<T> | T,
    { connects } = { connects: true },
  ): Promise<T> {
    if (this.closed) throw new TiletideError('the connection to Kafka has been closed');
    const session = (this.session ??= this.newSession());
    const timer = setTimeout(() => this.drop(session, 'the request timed out'), REQUEST_TIMEOUT_MS);
    try {
      if (connects)
        await session.connect().catch((error: unknown) => {
          this.drop(session, 'the connection failed');
          throw error;
        });
      return await action(session);
    } catch (error) {
      throw this.translate(error as KafkaFault, session);
    } finally {
      clearTimeout(timer);
    }
  }

  close(): void {
    this.closed = true;
    this.onClose();
    if (this.session) this.drop(this.session, 'the connection was closed');
  }

  /**
   * Starts each session at a different seed broker. KafkaJS skips a seed that refuses a connection, but not one
   * that accepts it and then fails.
   */
  private newSession(): Session {
    const { seeds } = this.address;
    const turn = this.sessions++ % seeds.length;
    return new Session({ ...this.address, seeds: [...seeds.slice(turn), ...seeds.slice(0, turn)] });
  }

  private drop(session: Session, reason: string): void {
    if (this.session === session) this.session = undefined;
    session.destroy(reason);
  }

  private translate(error: KafkaFault, session: Session): Error {
    session.forgetLeaders();
    if (!error.name.startsWith('KafkaJS')) return error;
    const fault = rootFault(error);
    const where = `Kafka at ${this.address.seeds.join(',')}`;
    // A failed login without an error code means that KafkaJS did not trust the broker's answers.
    const isRefusal =
      REFUSED_LOGINS.includes(fault.type ?? '') || fault.name === 'KafkaJSSASLAuthenticationError';
    if (isRefusal || fault.type === undefined) {
      this.drop(session, fault.message);
      if (isRefusal || isCertificateFault(fault))
        return new TiletideError(`${where} cannot be logged in to: ${fault.message}`);
      return new OutageError(`${where} does not answer: ${fault.message}`, { cause: fault });
    }
    const Kind = fault.retriable ? OutageError : TiletideError;
    return new Kind(`${where} answers ${fault.type}: ${fault.message}`, { cause: fault });
  }
}

function rootFault(error: KafkaFault): KafkaFault {
  const inner = error.errors?.[0] ?? error.partitions?.[0].error ?? error.cause;
  return error.type === undefined && inner ? rootFault(inner) : error;
}

/** Returns the name of the protocol error behind a failure, such as `REBALANCE_IN_PROGRESS`. */
export function faultType(error: unknown): string | undefined {
  return rootFault(error as KafkaFault).type;
}
