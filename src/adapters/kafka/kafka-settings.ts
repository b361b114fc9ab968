import { UsageError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import {
  areHosts,
  credentialsOf,
  expect,
  REPLICAS,
  type SettingKinds,
  tlsOf,
} from '../settings/server-settings.js';
import type { KafkaAddress } from './kafka-session.js';
import { bearerLoginOf, type KafkaOauthOptions, OAUTH_SETTINGS, oauthSettingsIn } from './oauth-settings.js';

const SASL_MECHANISMS = ['plain', 'scram-sha-256', 'scram-sha-512', 'oauthbearer'] as const;

export interface KafkaOptions extends KafkaOauthOptions {
  /** The brokers, as `HOST:PORT[,...]`. With this, Kafka takes the place of the embedded log. */
  kafka?: string;
  kafkaTls?: boolean;
  kafkaCa?: string;
  kafkaCert?: string;
  kafkaKey?: string;
  kafkaSasl?: (typeof SASL_MECHANISMS)[number];
  kafkaUsername?: string;
  kafkaPassword?: string;
  /** The number of replicas of new topics. The default is one for each broker that is up, and at most three. */
  kafkaReplicas?: number | string;
}

export const KAFKA_SETTINGS: SettingKinds<KafkaOptions> = {
  kafka: 'text',
  kafkaTls: 'switch',
  kafkaCa: 'path',
  kafkaCert: 'path',
  kafkaKey: 'path',
  kafkaSasl: 'text',
  kafkaUsername: 'text',
  kafkaPassword: 'text',
  ...OAUTH_SETTINGS,
  kafkaReplicas: 'text',
};

export async function kafkaAddress(
  kafka: string,
  options: KafkaOptions,
  logger: Logger,
): Promise<KafkaAddress> {
  expect('--kafka', kafka, areHosts(kafka), 'HOST:PORT[,...]');
  const replicas = options.kafkaReplicas?.toString();
  if (replicas !== undefined)
    expect('kafkaReplicas', replicas, REPLICAS.test(replicas), 'a number from 1 to 99');
  return {
    seeds: kafka.split(','),
    tls: tlsOf('kafka', options.kafkaTls, options),
    sasl: await saslOf(options, logger),
    replicas: replicas === undefined ? undefined : Number(replicas),
  };
}

async function saslOf(options: KafkaOptions, logger: Logger): Promise<KafkaAddress['sasl']> {
  const mechanism = SASL_MECHANISMS.find((name) => name === options.kafkaSasl?.toLowerCase());
  if (mechanism === 'oauthbearer') {
    if ((options.kafkaUsername ?? options.kafkaPassword) !== undefined)
      throw new UsageError('oauthbearer logs in with a token, and takes no kafkaUsername or kafkaPassword');
    return bearerLoginOf(options, logger);
  }
  const unused = oauthSettingsIn(options).at(0);
  if (unused) throw new UsageError(`${unused} is set, but kafkaSasl is not oauthbearer`);
  const credentials = credentialsOf('kafka', options);
  if (!credentials && options.kafkaSasl === undefined) return undefined;
  if (!mechanism) throw new UsageError(`kafkaSasl must be one of ${SASL_MECHANISMS.join(', ')}`);
  if (!credentials) throw new UsageError('kafkaSasl needs kafkaUsername and kafkaPassword');
  return { mechanism, ...credentials };
}
