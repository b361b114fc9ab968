// The settings that all servers have in common, and the checks on them. No message here repeats a secret.
import { readFileSync } from 'node:fs';
import { createSecureContext } from 'node:tls';
import { fileError } from '../../formats/files/byte-source.js';
import type { Store } from '../../model/ports/store.js';
import { messageOf, quote, UsageError } from '../../support/errors.js';
import type { Credentials, Tls } from '../../support/tls.js';

/** Says how each setting is read from a config file or the environment. A path counts from the file's folder. */
export type SettingKinds<Options> = Record<keyof Options, 'text' | 'path' | 'switch'>;

/** A store that can be chosen in place of the embedded one. */
export interface StoreKind<Options> {
  /** The setting that holds the store's address. It is also a flag, and the prefix of the store's other settings. */
  name: keyof Options & string;
  /** How the help shows the address, and what it says of the flag. */
  flag: { argument: string; description: string };
  settings: SettingKinds<Options>;
  /** Checks the settings, and only then imports the adapter, since its client takes time to load. */
  open(address: string, options: Options): Promise<Store>;
}

type SecuritySettings<Server extends string> = Partial<
  Record<`${Server}${'Username' | 'Password' | 'Ca' | 'Cert' | 'Key'}`, string>
>;

const HOSTS = /^[\w.-]+:\d{1,5}(,[\w.-]+:\d{1,5})*$/;

export const REPLICAS = /^[1-9]\d?$/;

export function credentialsOf<Server extends string>(
  server: Server,
  options: SecuritySettings<Server>,
): Credentials | undefined {
  const username = options[`${server}Username`];
  const password = options[`${server}Password`];
  if (username !== undefined && password !== undefined) return { username, password };
  if (username === undefined && password === undefined) return undefined;
  throw new UsageError(`${server}Username and ${server}Password go together, and only one is set`);
}

export function tlsOf<Server extends string>(
  server: Server,
  enabled: boolean | undefined,
  options: SecuritySettings<Server>,
): Tls | undefined {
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

export function areHosts(text: string): boolean {
  return HOSTS.test(text) && text.split(',').every((host) => Number(host.split(':')[1]) < 2 ** 16);
}

/** Refuses a setting unless a condition holds. */
export function expect(option: string, value: string, holds: boolean, expected: string): void {
  // What comes before an @ may be a password.
  if (!holds)
    throw new UsageError(`${option} is ${quote(value.replace(/^.*@/s, '…@'))}; expected ${expected}`);
}
