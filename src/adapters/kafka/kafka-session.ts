import { connect, isIP, type Socket } from 'node:net';
import { connect as connectSecurely } from 'node:tls';
import type { SASLOptions } from 'kafkajs';
import { MissingTopicError } from '../../model/ports/log.js';
import { OutageError, TiletideError } from '../../support/errors.js';
import { type Credentials, type Tls } from '../../support/tls.js';
import { type BearerLogin, logInWithToken } from './bearer-login.js';
import { faultType } from './kafka-fault.js';
import {
  type Broker,
  type Cluster,
  createCluster,
  customMechanism,
  type Login,
} from './kafkajs-internals.js';
import { readIntoKeptMemory } from './response-memory.js';

const CONNECT_TIMEOUT_MS = 10_000;
/** A session is replaced after this share of a login's lifetime, which leaves time for its requests to finish. */
const RENEWAL_SHARE = 0.8;
const UNKNOWN_TOPIC = 'UNKNOWN_TOPIC_OR_PARTITION';

type PasswordLogin = Extract<SASLOptions, Credentials>;

export interface KafkaAddress {
  seeds: string[];
  tls?: Tls;
  sasl?: BearerLogin | PasswordLogin;
  /** The replication factor of new topics. */
  replicas?: number;
  /** Whether a large response may overwrite the one before it on its connection. */
  reusesMemory?: boolean;
}

/** The connections to a cluster, which are given up together when one of them fails. */
export class Session {
  /** Why no token could be had, or why it was refused. KafkaJS would wrap this error, or swallow it. */
  tokenFault?: TiletideError;
  private readonly sockets = new Set<Socket>();
  private readonly cluster: Cluster;
  private readonly leadersByTopic = new Map<string, number[]>();
  private readonly destroyed = new AbortController();
  private connected?: Promise<void>;
  private renewAt = Infinity;

  constructor(private readonly address: KafkaAddress) {
    this.cluster = createCluster(
      { seeds: address.seeds, sasl: address.sasl && this.loginWith(address.sasl) },
      ({ host, port, onConnect }) => this.openSocket(host, port, onConnect),
      CONNECT_TIMEOUT_MS,
    );
  }

  get metadata(): Cluster['brokerPool']['metadata'] {
    return this.cluster.brokerPool.metadata;
  }

  /** Whether a broker will soon stop honouring the login of one of the connections. */
  get isExpiring(): boolean {
    return Date.now() >= this.renewAt;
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
    this.destroyed.abort(new OutageError(`the login to Kafka was given up: ${reason}`));
    for (const socket of this.sockets) socket.destroy(new Error(reason));
  }

  private loginWith(sasl: NonNullable<KafkaAddress['sasl']>): Login {
    const onLogin = (lifetimeMs: number): void => {
      this.renewAt = Math.min(this.renewAt, Date.now() + lifetimeMs * RENEWAL_SHARE);
    };
    if (sasl.mechanism !== 'oauthbearer') return { ...sasl, onLogin };
    const mechanism = customMechanism(sasl.mechanism, (exchange) =>
      logInWithToken(sasl, exchange, this.destroyed.signal).catch((error: unknown) => {
        // A connection whose login was broken off cannot start another.
        if (error instanceof TiletideError && !this.destroyed.signal.aborted) {
          this.tokenFault = error;
          this.destroy(error.message);
        }
        throw error;
      }),
    );
    return { ...mechanism, onLogin };
  }

  private openSocket(host: string, port: number, onConnect: () => void): Socket {
    if (this.destroyed.signal.aborted) throw new Error('the connection was closed');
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
