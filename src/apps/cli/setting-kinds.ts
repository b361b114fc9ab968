import { KAFKA_SETTINGS } from '../../adapters/kafka/kafka-settings.js';
import { REGISTRY_SETTINGS } from '../../adapters/registry/registry-settings.js';
import type { SettingKinds } from '../../adapters/settings/server-settings.js';
import { type StoreOptions, STORES } from '../../adapters/stores.js';
import { UsageError } from '../../support/errors.js';
import type { ConnectOptions } from '../library/connect-options.js';

export type SettingName = Exclude<keyof ConnectOptions, 'logger' | 'modules'>;
export type Settings = Partial<Record<SettingName, string | boolean>>;

export const SETTING_KINDS: SettingKinds<Pick<ConnectOptions, SettingName>> = {
  data: 'path',
  namespace: 'text',
  events: 'text',
  ...KAFKA_SETTINGS,
  ...(Object.assign({}, ...STORES.map(({ settings }) => settings)) as SettingKinds<StoreOptions>),
  ...REGISTRY_SETTINGS,
};
export const SETTING_NAMES = Object.keys(SETTING_KINDS) as SettingName[];

export function switchOf(setting: string, text: string): boolean {
  if (/^(true|false)$/i.test(text)) return text.toLowerCase() === 'true';
  throw new UsageError(`${setting} must be true or false`);
}
