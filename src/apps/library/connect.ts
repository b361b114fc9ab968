// Chooses the adapters. Each is imported only if it is used, since its client takes time to load.
import { kafkaAddress } from '../../adapters/kafka/kafka-settings.js';
import { registryAddress } from '../../adapters/registry/registry-settings.js';
import { expect } from '../../adapters/settings/server-settings.js';
import { STORES } from '../../adapters/stores.js';
import type { SchemaRegistry } from '../../formats/records/schema-registry.js';
import { isRemote } from '../../formats/storage/storage.js';
import { loadModule } from '../../model/modules/modules.js';
import type { Log } from '../../model/ports/log.js';
import { Monitor } from '../../model/ports/monitor.js';
import { EVENT_FORMATS, requireRegistry, type Services } from '../../model/ports/services.js';
import type { Store } from '../../model/ports/store.js';
import { UsageError } from '../../support/errors.js';
import { type Logger, problemsOnly } from '../../support/logger.js';
import type { ConnectOptions } from './connect-options.js';

/** The settings that name a server in place of the embedded log or store. */
export const SERVERS = ['kafka' as const, ...STORES.map(({ name }) => name)];

const DEFAULT_DATA = '.tiletide';
const NAMESPACE = /^\w[\w.-]{0,63}$/;

export async function connect(options: ConnectOptions): Promise<Services> {
  const { namespace = 'tiletide', events = 'json', logger = problemsOnly } = options;
  expect('--namespace', namespace, NAMESPACE.test(namespace), 'up to 64 letters, digits, _, - and .');
  expect('--events', events, EVENT_FORMATS.includes(events), EVENT_FORMATS.join(' or '));
  const { data = DEFAULT_DATA } = options;
  expect('--data', data, !isRemote(data), 'a folder on this machine; for S3, use --s3 or --to-s3');
  checkServersNamed(options);
  for (const path of options.modules ?? []) await loadModule(path);
  const services = {
    log: await openLog(options, logger),
    store: await openStore(options),
    registry: await openRegistry(options),
    namespace,
    eventFormat: events,
    logger,
    monitor: new Monitor(),
  };
  if (events === 'avro') requireRegistry(services, '--events avro');
  return services;
}

/** A server's settings without its address would leave the embedded log or store in its place, in silence. */
function checkServersNamed(options: ConnectOptions): void {
  const stores = STORES.map(({ name }) => name).filter((name) => options[name]);
  if (stores.length > 1)
    throw new UsageError(`${stores.join(' and ')} are both set, and there can be only one store`);
  for (const [setting, value] of Object.entries(options)) {
    const server = SERVERS.find(
      (name) => setting.startsWith(name) && /^[A-Z]/.test(setting.slice(name.length)),
    );
    if (server && value !== undefined && !options[server])
      throw new UsageError(`${setting} is set, but ${server} is not`);
  }
}

async function openLog(options: ConnectOptions, logger: Logger): Promise<Log> {
  const { kafka, data = DEFAULT_DATA } = options;
  if (!kafka) return new (await import('../../adapters/sqlite/sqlite-log.js')).SqliteLog(data, logger);
  const address = await kafkaAddress(kafka, options, logger);
  return new (await import('../../adapters/kafka/kafka-log.js')).KafkaLog(address, logger);
}

export async function openStore(options: ConnectOptions): Promise<Store> {
  for (const store of STORES) {
    const address = options[store.name];
    if (address) return store.open(String(address), options);
  }
  return new (await import('../../adapters/sqlite/sqlite-store.js')).SqliteStore(
    options.data ?? DEFAULT_DATA,
  );
}

async function openRegistry(options: ConnectOptions): Promise<SchemaRegistry | undefined> {
  if (!options.registry) return undefined;
  const address = registryAddress(options.registry, options);
  return new (await import('../../adapters/registry/confluent-registry.js')).ConfluentRegistry(address);
}
