import { UsageError } from '../../support/errors.js';
import type { ConnectOptions } from '../library/connect-options.js';

export type SettingName = Exclude<keyof ConnectOptions, 'logger' | 'modules'>;
export type Settings = Partial<Record<SettingName, string | boolean>>;

export const SETTING_KINDS: Record<SettingName, 'text' | 'path' | 'switch'> = {
  data: 'path',
  namespace: 'text',
  events: 'text',
  kafka: 'text',
  kafkaTls: 'switch',
  kafkaCa: 'path',
  kafkaCert: 'path',
  kafkaKey: 'path',
  kafkaSasl: 'text',
  kafkaUsername: 'text',
  kafkaPassword: 'text',
  kafkaReplicas: 'text',
  cassandra: 'text',
  cassandraTls: 'switch',
  cassandraCa: 'path',
  cassandraCert: 'path',
  cassandraKey: 'path',
  cassandraUsername: 'text',
  cassandraPassword: 'text',
  cassandraDatacenter: 'text',
  cassandraReplicas: 'text',
  registry: 'text',
  registryCa: 'path',
  registryCert: 'path',
  registryKey: 'path',
  registryUsername: 'text',
  registryPassword: 'text',
};
export const SETTING_NAMES = Object.keys(SETTING_KINDS) as SettingName[];

export function switchOf(setting: string, text: string): boolean {
  if (/^(true|false)$/i.test(text)) return text.toLowerCase() === 'true';
  throw new UsageError(`${setting} must be true or false`);
}
