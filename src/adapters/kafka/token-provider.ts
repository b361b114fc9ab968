// Tokens that come from the user's own function.
import { access } from 'node:fs/promises';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { fileError } from '../../formats/files/byte-source.js';
import { messageOf, OutageError, TiletideError, UsageError } from '../../support/errors.js';
import { unlessAborted } from '../../support/retry.js';
import { checkExtensions } from './sasl-extensions.js';
import { type BearerToken, isToken, TOKEN_TIMEOUT_MS, type TokenSource } from './token-cache.js';

const NAME = 'kafkaTokenProvider';

export interface KafkaToken {
  token: string;
  /** A date, or milliseconds since 1970. The default is the `exp` of a JWT, or else a minute from now. */
  expiresAt?: Date | number;
  /** SASL extensions, which are added to those of `kafkaSaslExtensions`. */
  extensions?: Record<string, string>;
}

/** Gives a token to log in to Kafka with. If it throws an error named `OutageError`, it is called again later. */
export type KafkaTokenProvider = () => string | KafkaToken | Promise<string | KafkaToken>;

/** Takes a function, or the path of a module whose default export is one. */
export async function providedTokens(given: KafkaTokenProvider | string): Promise<TokenSource> {
  const provider: unknown = typeof given === 'string' ? await importDefault(given) : given;
  if (typeof provider !== 'function')
    throw new UsageError(`${NAME} must be a function, or the path of a module whose default export is one`);
  return { name: NAME, fetch: async () => checkedToken(await call(provider as KafkaTokenProvider)) };
}

async function importDefault(path: string): Promise<unknown> {
  await access(path).catch((error: unknown) => {
    throw new UsageError(`${NAME}: ${fileError(path, error).message}`);
  });
  try {
    return ((await import(pathToFileURL(resolve(path)).href)) as { default?: unknown }).default;
  } catch (error) {
    throw new UsageError(`${NAME}: ${path} cannot be loaded: ${messageOf(error)}`);
  }
}

async function call(provider: KafkaTokenProvider): Promise<unknown> {
  const signal = AbortSignal.timeout(TOKEN_TIMEOUT_MS);
  try {
    return await unlessAborted(Promise.resolve(provider()), signal);
  } catch (error) {
    if (signal.aborted) throw new OutageError(`${NAME} gave no token in ${TOKEN_TIMEOUT_MS / 1000} seconds`);
    // The name is compared, since a module may import another copy of this package, or none.
    const Kind = error instanceof Error && error.name === 'OutageError' ? OutageError : TiletideError;
    throw new Kind(`${NAME} failed: ${messageOf(error)}`);
  }
}

function checkedToken(returned: unknown): BearerToken {
  const fields = typeof returned === 'string' ? { token: returned } : (returned ?? {});
  const { token, expiresAt, extensions } = fields as Partial<Record<keyof KafkaToken, unknown>>;
  if (!isToken(token))
    throw new UsageError(
      `${NAME} must return a token, or { token, expiresAt, extensions }; a token has no spaces or line breaks`,
    );
  return {
    token,
    expiresAt: expiresAt === undefined ? undefined : checkedExpiry(expiresAt),
    extensions: checkExtensions(`the extensions of ${NAME}`, extensions ?? {}),
  };
}

function checkedExpiry(expiresAt: unknown): number {
  const time = expiresAt instanceof Date ? expiresAt.getTime() : expiresAt;
  if (typeof time === 'number' && time > Date.now()) return time;
  throw new UsageError(
    `the expiresAt of ${NAME} must be in the future, as a Date or in milliseconds since 1970`,
  );
}
