import { unescape } from 'node:querystring';
import { UsageError } from '../../support/errors.js';
import { credentialsOf, type SettingKinds, tlsOf } from '../settings/server-settings.js';
import type { RegistryAddress } from './confluent-registry.js';

export interface RegistryOptions {
  /** The URL of a schema registry, for Avro. */
  registry?: string;
  registryCa?: string;
  registryCert?: string;
  registryKey?: string;
  registryUsername?: string;
  registryPassword?: string;
}

export const REGISTRY_SETTINGS: SettingKinds<RegistryOptions> = {
  registry: 'text',
  registryCa: 'path',
  registryCert: 'path',
  registryKey: 'path',
  registryUsername: 'text',
  registryPassword: 'text',
};

export function registryAddress(registry: string, options: RegistryOptions): RegistryAddress {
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
