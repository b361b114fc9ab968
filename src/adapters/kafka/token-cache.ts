import { setTimeout } from 'node:timers/promises';
import { messageOf } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';

/** How long an issuer or a provider may take to give a token. */
export const TOKEN_TIMEOUT_MS = 10_000;
/** A token is replaced after this share of its life, which is before the connections that use it are. */
const REFRESH_SHARE = 0.7;
const UNKNOWN_LIFETIME_MS = 60_000;
/** While the old token is valid, a slow source holds up a login no longer than this, so that heartbeats go on. */
const REFRESH_WAIT_MS = 1000;
const PAUSE_AFTER_FAILURE_MS = 1000;
/** A second token that is refused within this time shows that new tokens do not help. */
const REFUSAL_MEMORY_MS = 60_000;

export interface BearerToken {
  token: string;
  /** The time in milliseconds since 1970. */
  expiresAt?: number;
  extensions?: Record<string, string>;
}

export interface TokenSource {
  /** What messages call the source. */
  name: string;
  fetch(): Promise<BearerToken>;
}

export interface CachedToken extends BearerToken {
  expiresAt: number;
  refreshAt: number;
  wasAccepted: boolean;
}

/** Tells whether a value can be sent as a token. A control character in it would end its field of the login. */
export function isToken(value: unknown): value is string {
  return typeof value === 'string' && /^[!-~]+$/.test(value);
}

/** The token that all connections to a cluster share. It is refreshed when a login needs it, so no timer runs. */
export class TokenCache {
  private cached?: CachedToken;
  private refreshing?: Promise<CachedToken>;
  private failure?: { error: unknown; until: number };
  private lastRefusal?: { token: CachedToken; time: number };

  constructor(
    readonly source: TokenSource,
    private readonly logger: Logger,
  ) {}

  /** Returns a valid token. A failure of the source is thrown only when there is none left. */
  async get(): Promise<CachedToken> {
    if (this.cached && Date.now() < this.cached.refreshAt) return this.cached;
    const refreshed = this.refresh();
    if (this.valid())
      await Promise.race([
        refreshed.catch(() => undefined),
        setTimeout(REFRESH_WAIT_MS, undefined, { ref: false }),
      ]);
    return this.valid() ?? refreshed;
  }

  /**
   * Forgets a token that a broker has refused, and tells whether a new one is worth trying. It is if this one used
   * to work, since it may have been revoked or have expired early.
   */
  noteRefusal(token: CachedToken): boolean {
    if (this.cached === token) this.cached = undefined;
    const last = this.lastRefusal;
    if (last && last.token !== token && Date.now() - last.time < REFUSAL_MEMORY_MS) return false;
    this.lastRefusal = { token, time: Date.now() };
    return token.wasAccepted;
  }

  private valid(): CachedToken | undefined {
    return this.cached && Date.now() < this.cached.expiresAt ? this.cached : undefined;
  }

  private async refresh(): Promise<CachedToken> {
    if (this.failure && Date.now() < this.failure.until) throw this.failure.error;
    return (this.refreshing ??= this.fetch().finally(() => (this.refreshing = undefined)));
  }

  private async fetch(): Promise<CachedToken> {
    try {
      const fetched = await this.source.fetch();
      const now = Date.now();
      const expiresAt = fetched.expiresAt ?? expiryOfJwt(fetched.token) ?? now + UNKNOWN_LIFETIME_MS;
      const refreshAt = now + (expiresAt - now) * REFRESH_SHARE;
      return (this.cached = { ...fetched, expiresAt, refreshAt, wasAccepted: false });
    } catch (error) {
      this.failure = { error, until: Date.now() + PAUSE_AFTER_FAILURE_MS };
      if (this.valid()) this.logger.warn(`${messageOf(error)}; the last token is used until it expires`);
      throw error;
    }
  }
}

/** Returns the expiry that a token states, if it is a JWT and that time is still to come. */
function expiryOfJwt(token: string): number | undefined {
  try {
    const { exp } = JSON.parse(Buffer.from(token.split('.')[1], 'base64url').toString()) as { exp?: unknown };
    return typeof exp === 'number' && exp * 1000 > Date.now() ? exp * 1000 : undefined;
  } catch {
    return undefined;
  }
}
