// This file holds every use of KafkaJS's internals, which are the reason why its version is pinned.
//
// KafkaJS connects, authenticates, and speaks the administrative and group requests. Its consumer and
// producer are not used: they make an object of every record, leak aborted records, and can lose or
// duplicate records when a leader moves. Fetch and Produce are sent over its connections instead.
import { createRequire } from 'node:module';
import type {
  AuthenticationProviderArgs,
  Broker as PublicBroker,
  Cluster as PublicCluster,
  ISocketFactory,
  Mechanism,
  SASLOptions,
} from 'kafkajs';
import { TiletideError } from '../../support/errors.js';
import { type ClusterMetadata, metadataRequest, parseMetadata, type RawRequest } from './wire.js';

const require = createRequire(import.meta.url);

const LENGTH_BYTES = 4;

interface ProtocolCall {
  request: Omit<RawRequest, 'body'> & { encode: () => Promise<unknown> };
  response: { decode: (bytes: Buffer) => Promise<Buffer>; parse: (bytes: Buffer) => Promise<Buffer> };
}

interface GroupRequest {
  groupId: string;
  memberId: string;
}

export interface Broker extends Pick<PublicBroker, 'metadata' | 'offsetCommit'> {
  brokerAddress: string;
  /** The request versions that the broker supports, by API key. */
  versions: Partial<Record<number, { maxVersion: number }>>;
  connectionPool: { send(call: ProtocolCall): Promise<Buffer> };
  listOffsets(request: {
    isolationLevel: number;
    topics: { topic: string; partitions: { partition: number; timestamp: number }[] }[];
  }): Promise<{
    responses: { partitions: { partition: number; offset: string }[] }[];
  }>;
  describeConfigs(request: { resources: { type: number; name: string; configNames: string[] }[] }): Promise<{
    resources: { configEntries: { configName: string; configValue: string | null }[] }[];
  }>;
  createTopics(request: { topics: object[]; timeout: number; validateOnly?: boolean }): Promise<unknown>;
  deleteTopics(request: { topics: string[]; timeout: number }): Promise<unknown>;
  deleteRecords(request: {
    topics: { topic: string; partitions: { partition: number; offset: number }[] }[];
  }): Promise<unknown>;
  initProducerId(request: {
    transactionalId: null;
    transactionTimeout: number;
  }): Promise<{ producerId: string; producerEpoch: number }>;
  findGroupCoordinator(request: {
    groupId: string;
    coordinatorType: number;
  }): Promise<{ coordinator: { nodeId: number } }>;
  joinGroup(
    request: GroupRequest & {
      sessionTimeout: number;
      rebalanceTimeout: number;
      groupProtocols: { name: string; metadata: Buffer }[];
    },
  ): Promise<{ generationId: number; leaderId: string; memberId: string; members: { memberId: string }[] }>;
  syncGroup(
    request: GroupRequest & {
      generationId: number;
      groupAssignment: { memberId: string; memberAssignment: Buffer }[];
    },
  ): Promise<{ memberAssignment: Buffer }>;
  heartbeat(request: GroupRequest & { groupGenerationId: number }): Promise<unknown>;
  leaveGroup(request: GroupRequest): Promise<unknown>;
}

export interface Cluster extends Pick<PublicCluster, 'connect' | 'refreshMetadata'> {
  brokerPool: {
    metadata: ClusterMetadata;
    /** The request versions of the first broker to answer. */
    versions: Broker['versions'];
    createBroker: (options: object) => Broker;
    findConnectedBroker(): Promise<Broker>;
  };
  findBroker(request: { nodeId: number }): Promise<Broker>;
}

/** The fields that an error from KafkaJS may carry. */
export interface KafkaFault extends Error {
  type?: string;
  retriable?: boolean;
  errors?: KafkaFault[];
  partitions?: { error: KafkaFault }[];
  cause?: KafkaFault;
}

const ClusterClass = require('kafkajs/src/cluster') as new (options: object) => Cluster;
const Encoder = require('kafkajs/src/protocol/encoder') as new (size: number) => {
  writeBuffer(bytes: Buffer): unknown;
};
const loggers = require('kafkajs/src/loggers') as {
  createLogger(options: { level: number; logCreator: () => () => void }): unknown;
};

export const { createErrorFromCode } = require('kafkajs/src/protocol/error') as {
  createErrorFromCode: (code: number) => KafkaFault;
};

/** How to log in. `onLogin` is told how long the broker will honour each login, if it sets a limit. */
export type Login = (SASLOptions | Mechanism) & { onLogin: (lifetimeMs: number) => void };

/** A connection that is logging in. `send` returns the broker's reply to a message. */
export interface SaslExchange {
  broker: string;
  send: (message: string) => Promise<string>;
}

/** Wraps a SASL mechanism of our own for KafkaJS, which expects each message to start with its length. */
export function customMechanism(
  mechanism: string,
  logIn: (exchange: SaslExchange) => Promise<void>,
): Mechanism {
  function exchangeOf({ host, port, saslAuthenticate }: AuthenticationProviderArgs): SaslExchange {
    async function send(message: string): Promise<string> {
      const bytes = Buffer.concat([Buffer.alloc(LENGTH_BYTES), Buffer.from(message)]);
      bytes.writeInt32BE(bytes.length - LENGTH_BYTES);
      const reply = await saslAuthenticate({
        request: { encode: () => bytes },
        response: { decode: (raw) => raw.subarray(LENGTH_BYTES), parse: (body) => body.toString() },
      });
      return reply ?? '';
    }
    return { broker: `${host}:${port}`, send };
  }
  return {
    mechanism,
    authenticationProvider: (connection) => ({ authenticate: () => logIn(exchangeOf(connection)) }),
  };
}

export function createCluster(
  { seeds: brokers, sasl }: { seeds: string[]; sasl?: Login },
  socketFactory: ISocketFactory,
  connectionTimeout: number,
): Cluster {
  const cluster = new ClusterClass({
    brokers,
    sasl,
    socketFactory,
    connectionTimeout,
    authenticationTimeout: connectionTimeout,
    clientId: 'tiletide',
    logger: loggers.createLogger({ level: 0, logCreator: () => () => undefined }),
    allowAutoTopicCreation: false,
    // KafkaJS's timeout check would wake ten times a second for each connection. `KafkaClient` has its own timeout.
    enforceRequestTimeout: false,
    // These retries are just enough to try each seed. Longer waits are left to the caller, which can report
    // why it is waiting.
    retry: { retries: brokers.length - 1, initialRetryTime: 10, maxRetryTime: 50 },
  });
  askForBrokersAlone(cluster);
  return cluster;
}

/**
 * Makes KafkaJS ask for the brokers without any topics. By itself it asks for every topic, and fails if any
 * partition in the cluster has no leader.
 */
function askForBrokersAlone({ brokerPool }: Cluster): void {
  const { createBroker } = brokerPool;
  brokerPool.createBroker = (options): Broker => {
    const broker = createBroker(options);
    const ofTopics = broker.metadata.bind(broker);
    const metadata = async (topics: string[]): Promise<unknown> =>
      topics.length > 0 ? ofTopics(topics) : parseMetadata(await sendRaw(broker, metadataRequest()));
    return Object.assign(broker, { metadata });
  };
}

export function speaks(
  broker: Pick<Broker, 'versions'>,
  { apiKey, apiVersion }: Omit<RawRequest, 'body'>,
): boolean {
  return apiVersion <= (broker.versions[apiKey]?.maxVersion ?? -1);
}

/** Sends a request that is already encoded, and returns the body of the response. */
export function sendRaw(broker: Broker, { body, ...api }: RawRequest): Promise<Buffer> {
  // A broker hangs up on a version that it does not know, which would look like an outage.
  if (!speaks(broker, api))
    throw new TiletideError(
      `Kafka at ${broker.brokerAddress} lacks version ${api.apiVersion} of the ${api.apiName} request; expected Kafka 2.8 or later`,
    );
  const unchanged = (bytes: Buffer): Promise<Buffer> => Promise.resolve(bytes);
  return broker.connectionPool.send({
    request: { ...api, encode: () => Promise.resolve(new Encoder(body.length).writeBuffer(body)) },
    response: { decode: unchanged, parse: unchanged },
  });
}

interface RequestQueue {
  pending: unknown[];
  scheduleCheckPendingRequests: (this: RequestQueue) => void;
}

/** Stops the 1 ms timer that every connection of KafkaJS 2.2.4 otherwise runs forever after its first response. */
function stopIdleSpinning(): void {
  const { prototype } = require('kafkajs/src/network/requestQueue') as { prototype: RequestQueue };
  const schedule = prototype.scheduleCheckPendingRequests;
  prototype.scheduleCheckPendingRequests = function (): void {
    if (this.pending.length > 0) schedule.call(this);
  };
}

interface Connection {
  chunks: Buffer[];
  bytesBuffered: number;
  processData: (this: Connection, bytes: Buffer) => void;
}

/**
 * Saves a copy of each response. KafkaJS keeps the empty remainder of the last response, and would copy the whole
 * of the next one to join the two.
 */
function stopCopyingResponses(): void {
  const { prototype } = require('kafkajs/src/network/connection') as { prototype: Connection };
  const { processData } = prototype;
  prototype.processData = function (bytes): void {
    if (this.bytesBuffered === 0) this.chunks = [];
    processData.call(this, bytes);
  };
}

interface Authenticator {
  connection: { sasl: Login; send(call: unknown): Promise<unknown> };
  /** The milliseconds for which the login holds. Zero means no limit. */
  sessionLifetime: string;
  authenticate: (this: Authenticator) => Promise<void>;
}

/**
 * Preserves the broker's error code when a login fails. KafkaJS keeps only the message, which differs from broker
 * to broker.
 */
function keepLoginErrorCodes(): void {
  const { prototype } = require('kafkajs/src/broker/saslAuthenticator') as { prototype: Authenticator };
  const { authenticate } = prototype;
  prototype.authenticate = async function (): Promise<void> {
    const { connection } = this;
    let failure: unknown;
    const send = (call: unknown): Promise<unknown> =>
      connection.send(call).catch((error: unknown) => {
        throw (failure = error);
      });
    const watched = Object.create(this, {
      connection: { value: Object.create(connection, { send: { value: send } }) as object },
    }) as Authenticator;
    await authenticate.call(watched).catch((error: unknown) => {
      throw failure ?? error;
    });
    // The login stores its session's lifetime on `watched`, so that is copied back.
    Object.assign(this, watched);
  };
}

/**
 * Reports the lifetime of each login, and hides it from KafkaJS, so that connections are replaced instead of
 * logging in again (KIP-368). KafkaJS would do that before every request in a login's last ten seconds, and a broker
 * hangs up on a second login within a second, or on one that changes the principal.
 */
function stopReauthenticating(): void {
  const { prototype } = require('kafkajs/src/broker/saslAuthenticator') as { prototype: Authenticator };
  const { authenticate } = prototype;
  prototype.authenticate = async function (): Promise<void> {
    await authenticate.call(this);
    // The host program may use the same copy of KafkaJS, and its connections are left alone.
    const { onLogin } = this.connection.sasl as Partial<Login>;
    const lifetimeMs = Number(this.sessionLifetime);
    if (!onLogin || lifetimeMs === 0) return;
    onLogin(lifetimeMs);
    this.sessionLifetime = '0';
  };
}

stopIdleSpinning();
stopCopyingResponses();
keepLoginErrorCodes();
stopReauthenticating();
