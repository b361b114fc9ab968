// What says where the servers are and how to get in, and the checks on it. No message here repeats a secret.
import { readFileSync } from 'node:fs';
import { unescape } from 'node:querystring';
import { createSecureContext } from 'node:tls';
import type { CassandraAddress } from '../../adapters/cassandra/cassandra-connection.js';
import type { KafkaAddress } from '../../adapters/kafka/kafka-client.js';
import type { RegistryAddress } from '../../adapters/registry/confluent-registry.js';
import { fileError } from '../../formats/files/byte-source.js';
import type { EventFormat } from '../../model/ports/services.js';
import { messageOf, quote, UsageError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import type { Credentials, Tls } from '../../support/tls.js';

const SASL_MECHANISMS = ['plain', 'scram-sha-256', 'scram-sha-512'] as const;

/** Certificates and keys are the paths of PEM files, and naming one turns TLS on. */
export interface ConnectOptions {
  /** The folder of the embedded log and store. The default is `.tiletide`. */
  data?: string;
  /** The prefix of Tiletide's own topics and groups. The default is `tiletide`. */
  namespace?: string;
  /** The format of tile-changed events and rejects. The default is `json`. */
  events?: EventFormat;
  /** By default warnings and errors go to standard error. */
  logger?: Logger;
  /** The paths of modules, for layers that need one and are given by name. */
  modules?: readonly string[];

  /** `HOST:PORT[,...]`, to use Kafka in place of the embedded log. */
  kafka?: string;
  kafkaTls?: boolean;
  kafkaCa?: string;
  kafkaCert?: string;
  kafkaKey?: string;
  kafkaSasl?: (typeof SASL_MECHANISMS)[number];
  kafkaUsername?: string;
  kafkaPassword?: string;
  /** Of new topics. The default is one for each broker that is up, and at most three. */
  kafkaReplicas?: number | string;

  /** `HOST:PORT[,...]/KEYSPACE`, to use Cassandra in place of the embedded store. */
  cassandra?: string;
  cassandraTls?: boolean;
  cassandraCa?: string;
  cassandraCert?: string;
  cassandraKey?: string;
  cassandraUsername?: string;
  cassandraPassword?: string;
  /** The default is that of the first host to answer. */
  cassandraDatacenter?: string;
  /** Of a new keyspace: a number, or `DATACENTER:N[,...]`. The default is one for each local node, and at most three. */
  cassandraReplicas?: number | string;

  /** The URL of a schema registry, for Avro. */
  registry?: string;
  registryCa?: string;
  registryCert?: string;
  registryKey?: string;
  registryUsername?: string;
  registryPassword?: string;
}

type Server = 'kafka' | 'cassandra' | 'registry';

const HOSTS = /^[\w.-]+:\d{1,5}(,[\w.-]+:\d{1,5})*$/;
const KEYSPACE = /^[a-z]\w{0,47}$/i;
const REPLICAS = /^[1-9]\d?$/;
const REPLICAS_BY_DATACENTER = /^[^,:]+:[1-9]\d?(,[^,:]+:[1-9]\d?)*$/;

/** A server's settings without its address would leave the embedded log or store in its place, in silence. */
export function checkServersNamed(options: ConnectOptions): void {
  for (const [name, value] of Object.entries(options)) {
    const server = /^(kafka|cassandra)[A-Z]/.exec(name)?.[1] as Server | undefined;
    if (server && value !== undefined && !options[server])
      throw new UsageError(`${name} is set, but ${server} is not`);
  }
}

export function kafkaAddress(kafka: string, options: ConnectOptions): KafkaAddress {
  expect('--kafka', kafka, areHosts(kafka), 'HOST:PORT[,...]');
  const replicas = options.kafkaReplicas?.toString();
  if (replicas !== undefined)
    expect('kafkaReplicas', replicas, REPLICAS.test(replicas), 'a number from 1 to 99');
  return {
    seeds: kafka.split(','),
    tls: tlsOf('kafka', options.kafkaTls, options),
    sasl: saslOf(options),
    replicas: replicas === undefined ? undefined : Number(replicas),
  };
}

function saslOf(options: ConnectOptions): KafkaAddress['sasl'] {
  const credentials = credentialsOf('kafka', options);
  if (!credentials && options.kafkaSasl === undefined) return undefined;
  const mechanism = SASL_MECHANISMS.find((name) => name === options.kafkaSasl?.toLowerCase());
  if (!mechanism) throw new UsageError(`kafkaSasl must be one of ${SASL_MECHANISMS.join(', ')}`);
  if (!credentials) throw new UsageError('kafkaSasl needs kafkaUsername and kafkaPassword');
  return { mechanism, ...credentials };
}

export function cassandraAddress(cassandra: string, options: ConnectOptions): CassandraAddress {
  const [hosts, ...rest] = cassandra.split('/');
  const keyspace = rest.join('/').toLowerCase();
  expect(
    '--cassandra',
    cassandra,
    areHosts(hosts) && KEYSPACE.test(keyspace),
    'HOST:PORT[,...]/KEYSPACE, with letters, digits and _ in the keyspace',
  );
  return {
    hosts: hosts.split(','),
    keyspace,
    tls: tlsOf('cassandra', options.cassandraTls, options),
    credentials: credentialsOf('cassandra', options),
    datacenter: options.cassandraDatacenter,
    replicas: replicasOf(options.cassandraReplicas?.toString()),
  };
}

function replicasOf(text: string | undefined): CassandraAddress['replicas'] {
  if (text === undefined) return undefined;
  if (REPLICAS.test(text)) return Number(text);
  expect('cassandraReplicas', text, REPLICAS_BY_DATACENTER.test(text), 'a number, or DATACENTER:N[,...]');
  const pairs = text.split(',').map((pair) => pair.split(':'));
  return Object.fromEntries(pairs.map(([name, count]) => [name.trim(), Number(count)]));
}

export function registryAddress(registry: string, options: ConnectOptions): RegistryAddress {
  const url = URL.parse(registry);
  if (!url || !/^https?:$/.test(url.protocol))
    throw new UsageError('the registry must be an http:// or https:// URL');
  const tls = tlsOf('registry', undefined, options);
  if (tls && url.protocol === 'http:')
    throw new UsageError("the registry's certificates need an https:// URL");
  // Unlike decodeURIComponent, this takes a stray % as it stands.
  const inUrl = url.username
    ? { username: unescape(url.username), password: unescape(url.password) }
    : undefined;
  return {
    // Credentials are taken out of the address, which appears in messages.
    url: url.origin + url.pathname.replace(/\/$/, ''),
    tls,
    credentials: credentialsOf('registry', options) ?? inUrl,
  };
}

function credentialsOf(server: Server, options: ConnectOptions): Credentials | undefined {
  const username = options[`${server}Username`];
  const password = options[`${server}Password`];
  if (username !== undefined && password !== undefined) return { username, password };
  if (username === undefined && password === undefined) return undefined;
  throw new UsageError(`${server}Username and ${server}Password go together, and only one is set`);
}

function tlsOf(server: Server, enabled: boolean | undefined, options: ConnectOptions): Tls | undefined {
  const [ca, cert, key] = (['Ca', 'Cert', 'Key'] as const).map((part) =>
    readPem(`${server}${part}`, options[`${server}${part}`]),
  );
  if (!(ca ?? cert ?? key)) return enabled ? {} : undefined;
  if (enabled === false) throw new UsageError(`${server}Tls is false, but a certificate is named`);
  if (!cert !== !key) throw new UsageError(`${server}Cert and ${server}Key go together, and only one is set`);
  try {
    createSecureContext({ cert, key });
  } catch (error) {
    throw new UsageError(`${server}Cert and ${server}Key cannot be used: ${messageOf(error)}`);
  }
  return { ca, cert, key };
}

function readPem(setting: string, path: string | undefined): string | undefined {
  if (path === undefined) return undefined;
  if (path.includes('-----')) throw new UsageError(`${setting} holds PEM text; expected the path of a file`);
  let text: string;
  try {
    text = readFileSync(path, 'latin1');
  } catch (error) {
    throw new UsageError(`${setting}: ${fileError(path, error).message}`);
  }
  if (text.includes('-----BEGIN ')) return text;
  throw new UsageError(`${setting}: ${path} is not a PEM file`);
}

function areHosts(text: string): boolean {
  return HOSTS.test(text) && text.split(',').every((host) => Number(host.split(':')[1]) < 2 ** 16);
}

export function expect(option: string, value: string, holds: boolean, expected: string): void {
  // What comes before an @ may be a password.
  if (!holds)
    throw new UsageError(`${option} is ${quote(value.replace(/^.*@/s, '…@'))}; expected ${expected}`);
}
