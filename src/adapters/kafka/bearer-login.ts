// SASL OAUTHBEARER (RFC 7628). KafkaJS's own version ignores the broker's reply, and so takes a refusal for a login.
import { OutageError, TiletideError } from '../../support/errors.js';
import { unlessAborted } from '../../support/retry.js';
import type { KafkaFault, SaslExchange } from './kafkajs-internals.js';
import type { TokenCache } from './token-cache.js';

const SEPARATOR = '\x01';
const LONGEST_REASON = 300;

export interface BearerLogin {
  mechanism: 'oauthbearer';
  tokens: TokenCache;
  extensions: Record<string, string>;
}

/** Logs a connection in. The signal ends the wait for a token. */
export async function logInWithToken(
  { tokens, extensions }: BearerLogin,
  { broker, send }: SaslExchange,
  signal: AbortSignal,
): Promise<void> {
  const bearer = await unlessAborted(tokens.get(), signal);
  const fields = Object.entries({ auth: `Bearer ${bearer.token}`, ...extensions, ...bearer.extensions });
  const message = ['n,,', ...fields.map(([name, value]) => `${name}=${value}`), SEPARATOR].join(SEPARATOR);
  const refusal = await refusalOf(message, send);
  if (refusal === undefined) {
    bearer.wasAccepted = true;
    return;
  }
  const reason = refusal.replaceAll(bearer.token, '…').replace(/\s+/g, ' ').slice(0, LONGEST_REASON);
  const Kind = tokens.noteRefusal(bearer) ? OutageError : TiletideError;
  throw new Kind(
    `Kafka at ${broker} cannot be logged in to: it refuses the token from ${tokens.source.name}: ${reason}`,
  );
}

/** Sends the login, and returns the broker's reason if it refuses. */
async function refusalOf(message: string, send: SaslExchange['send']): Promise<string | undefined> {
  try {
    const reply = await send(message);
    if (reply === '') return undefined;
    // The broker waits for this acknowledgement, and then fails the login.
    await send(SEPARATOR).catch(() => undefined);
    return reply;
  } catch (error) {
    const fault = error as KafkaFault;
    if (fault.type === 'SASL_AUTHENTICATION_FAILED') return fault.message;
    throw error;
  }
}
