// Chooses the adapters. Each is imported only if it is used, since its client takes time to load.
import { EVENT_FORMATS, type EventFormat, requireRegistry, type Services } from './pipeline/services.js';
import type { Log } from './ports/log.js';
import type { Store } from './ports/store.js';
import { quote, UsageError } from './support/errors.js';
import { type Logger, problemsOnly } from './support/logger.js';

export interface ConnectOptions {
  /** The folder of the embedded log and store. The default is `.tiletide`. */
  data?: string;
  /** `HOST:PORT[,...]`, to use Kafka in place of the embedded log. */
  kafka?: string;
  /** `HOST:PORT[,...]/KEYSPACE`, to use Cassandra in place of the embedded store. */
  cassandra?: string;
  /** The URL of a schema registry, for Avro. */
  registry?: string;
  /** The prefix of Tiletide's own topics and groups. The default is `tiletide`. */
  namespace?: string;
  /** The format of tile-changed events and rejects. The default is `json`. */
  events?: EventFormat;
  logger?: Logger;
}

const HOSTS = /^[\w.-]+:\d{1,5}(,[\w.-]+:\d{1,5})*$/;
const KEYSPACE = /^[a-z]\w{0,47}$/i;
const NAMESPACE = /^\w[\w.-]{0,63}$/;

export async function connect(options: ConnectOptions): Promise<Services> {
  const { data = '.tiletide', namespace = 'tiletide', events = 'json', logger = problemsOnly } = options;
  expect('namespace', namespace, NAMESPACE.test(namespace), 'up to 64 letters, digits, _, - and .');
  expect('events', events, EVENT_FORMATS.includes(events), EVENT_FORMATS.join(' or '));
  const services = {
    log: await openLog(options.kafka, data, logger),
    store: await openStore(options.cassandra, data),
    registry: options.registry
      ? new (await import('./registry/confluent-registry.js')).ConfluentRegistry(options.registry)
      : undefined,
    namespace,
    eventFormat: events,
    logger,
  };
  if (events === 'avro') requireRegistry(services, '--events avro');
  return services;
}

async function openLog(kafka: string | undefined, data: string, logger: Logger): Promise<Log> {
  if (!kafka) return new (await import('./sqlite/sqlite-log.js')).SqliteLog(data, logger);
  expect('kafka', kafka, areHosts(kafka), 'HOST:PORT[,...]');
  return new (await import('./kafka/kafka-log.js')).KafkaLog(kafka.split(','), logger);
}

async function openStore(cassandra: string | undefined, data: string): Promise<Store> {
  if (!cassandra) return new (await import('./sqlite/sqlite-store.js')).SqliteStore(data);
  const [hosts, ...rest] = cassandra.split('/');
  const keyspace = rest.join('/').toLowerCase();
  expect(
    'cassandra',
    cassandra,
    areHosts(hosts) && KEYSPACE.test(keyspace),
    'HOST:PORT[,...]/KEYSPACE, with letters, digits and _ in the keyspace',
  );
  return new (await import('./cassandra/cassandra-store.js')).CassandraStore({
    hosts: hosts.split(','),
    keyspace,
  });
}

function areHosts(text: string): boolean {
  return HOSTS.test(text) && text.split(',').every((host) => Number(host.split(':')[1]) < 2 ** 16);
}

function expect(option: string, value: string, holds: boolean, expected: string): void {
  if (!holds) throw new UsageError(`--${option} is ${quote(value)}; expected ${expected}`);
}
