import { isIPv4 } from 'node:net';
import { UsageError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { type SettingKinds, tlsOf } from '../settings/server-settings.js';
import type { BearerLogin } from './bearer-login.js';
import { checkExtensions, parseExtensions } from './sasl-extensions.js';
import { TokenCache, type TokenSource } from './token-cache.js';
import { TokenIssuer } from './token-issuer.js';
import { type KafkaTokenProvider, providedTokens } from './token-provider.js';

/** The settings of `kafkaSasl: oauthbearer`. Tokens come either from an issuer or from `kafkaTokenProvider`. */
export interface KafkaOauthOptions {
  /** The issuer's token endpoint. It must be `https://`, unless it is on loopback. */
  kafkaOauthTokenUrl?: string;
  kafkaOauthClientId?: string;
  kafkaOauthClientSecret?: string;
  /** The scopes to ask for, separated by spaces. */
  kafkaOauthScope?: string;
  kafkaOauthAudience?: string;
  /** The certificate authorities to trust for the issuer. */
  kafkaOauthCa?: string;
  /** A function that gives tokens, or the path of a module whose default export is one. */
  kafkaTokenProvider?: KafkaTokenProvider | string;
  /** What is sent to the brokers with each token, as an object or as `NAME=VALUE[,...]`. */
  kafkaSaslExtensions?: Record<string, string> | string;
}

export const OAUTH_SETTINGS: SettingKinds<KafkaOauthOptions> = {
  kafkaOauthTokenUrl: 'text',
  kafkaOauthClientId: 'text',
  kafkaOauthClientSecret: 'text',
  kafkaOauthScope: 'text',
  kafkaOauthAudience: 'text',
  kafkaOauthCa: 'path',
  kafkaTokenProvider: 'path',
  kafkaSaslExtensions: 'text',
};

export function oauthSettingsIn(options: KafkaOauthOptions): string[] {
  const names = Object.keys(OAUTH_SETTINGS) as (keyof KafkaOauthOptions)[];
  return names.filter((name) => options[name] !== undefined);
}

export async function bearerLoginOf(options: KafkaOauthOptions, logger: Logger): Promise<BearerLogin> {
  const { kafkaSaslExtensions: given = {} } = options;
  const setting = 'kafkaSaslExtensions';
  return {
    mechanism: 'oauthbearer',
    extensions: typeof given === 'string' ? parseExtensions(setting, given) : checkExtensions(setting, given),
    tokens: new TokenCache(await tokenSourceOf(options), logger),
  };
}

async function tokenSourceOf(options: KafkaOauthOptions): Promise<TokenSource> {
  if (options.kafkaTokenProvider === undefined) return issuerOf(options);
  const ofIssuer = oauthSettingsIn(options).find((name) => name.startsWith('kafkaOauth'));
  if (ofIssuer) throw new UsageError(`kafkaTokenProvider and ${ofIssuer} are both set; keep one of the two`);
  return providedTokens(options.kafkaTokenProvider);
}

function issuerOf(options: KafkaOauthOptions): TokenIssuer {
  const { kafkaOauthTokenUrl, kafkaOauthClientId: clientId, kafkaOauthClientSecret: clientSecret } = options;
  if (!kafkaOauthTokenUrl || !clientId || !clientSecret)
    throw new UsageError(
      'oauthbearer needs kafkaOauthTokenUrl, kafkaOauthClientId and kafkaOauthClientSecret, or else kafkaTokenProvider',
    );
  const url = URL.parse(kafkaOauthTokenUrl);
  if (!url || !(url.protocol === 'https:' || (url.protocol === 'http:' && isLoopback(url.hostname))))
    throw new UsageError('kafkaOauthTokenUrl must be an https:// URL; http:// is allowed only on loopback');
  if (url.username || url.password)
    throw new UsageError(
      'kafkaOauthTokenUrl holds a login; use kafkaOauthClientId and kafkaOauthClientSecret',
    );
  const tls = tlsOf('kafkaOauth', undefined, options);
  if (tls && url.protocol === 'http:') throw new UsageError('kafkaOauthCa needs an https:// URL');
  const { kafkaOauthScope: scope, kafkaOauthAudience: audience } = options;
  return new TokenIssuer({ url, tls, clientId, clientSecret, scope, audience });
}

function isLoopback(host: string): boolean {
  return host === 'localhost' || host === '[::1]' || (isIPv4(host) && host.startsWith('127.'));
}
