import { OutageError, TiletideError } from '../../support/errors.js';
import { isCertificateFault } from '../../support/tls.js';
import { rootFault } from './kafka-fault.js';
import { type KafkaAddress, Session } from './kafka-session.js';
import type { KafkaFault } from './kafkajs-internals.js';

const REQUEST_TIMEOUT_MS = 30_000;
const REFUSED_LOGINS = ['SASL_AUTHENTICATION_FAILED', 'UNSUPPORTED_SASL_MECHANISM', 'ILLEGAL_SASL_STATE'];

/** A Kafka client that connects when needed, and sorts failures into outages and refusals. */
export class KafkaClient {
  /** The number of requests in flight on each session that has any. */
  private readonly inFlight = new Map<Session, number>();
  private session?: Session;
  private failures = 0;
  private closed = false;

  constructor(
    private readonly address: KafkaAddress,
    private readonly onClose: () => void,
  ) {}

  /** Runs an action under a timeout. With `connects: false`, the action's session may not know the brokers yet. */
  async request<T>(
    action: (session: Session) => Promise<T> | T,
    { connects } = { connects: true },
  ): Promise<T> {
    if (this.closed) throw new TiletideError('the connection to Kafka has been closed');
    const session = this.acquire();
    const timer = setTimeout(() => this.drop(session, 'the request timed out'), REQUEST_TIMEOUT_MS);
    try {
      if (connects)
        await session.connect().catch((error: unknown) => {
          this.drop(session, 'the connection failed');
          throw error;
        });
      return await action(session);
    } catch (error) {
      throw this.translate(error as KafkaFault, session);
    } finally {
      clearTimeout(timer);
      this.release(session);
    }
  }

  close(): void {
    this.closed = true;
    this.onClose();
    for (const session of [this.session, ...this.inFlight.keys()])
      session?.destroy('the connection was closed');
  }

  /** Returns the session for a new request. An expiring one is replaced, and lives on until its requests are done. */
  private acquire(): Session {
    if (this.session?.isExpiring) {
      if (!this.inFlight.has(this.session)) this.session.destroy('the login has expired');
      this.session = undefined;
    }
    const session = (this.session ??= this.newSession());
    this.inFlight.set(session, (this.inFlight.get(session) ?? 0) + 1);
    return session;
  }

  private release(session: Session): void {
    const others = (this.inFlight.get(session) ?? 1) - 1;
    if (others > 0) this.inFlight.set(session, others);
    else this.inFlight.delete(session);
    if (others === 0 && session !== this.session) session.destroy('the login has expired');
  }

  /**
   * Starts at a different seed broker after each failure. KafkaJS skips a seed that refuses a connection, but not one
   * that accepts it and then fails.
   */
  private newSession(): Session {
    const { seeds } = this.address;
    const turn = this.failures % seeds.length;
    return new Session({ ...this.address, seeds: [...seeds.slice(turn), ...seeds.slice(0, turn)] });
  }

  private drop(session: Session, reason: string): void {
    if (this.session === session) {
      this.session = undefined;
      this.failures++;
    }
    session.destroy(reason);
  }

  private translate(error: KafkaFault, session: Session): Error {
    session.forgetLeaders();
    if (session.tokenFault) {
      this.drop(session, session.tokenFault.message);
      return session.tokenFault;
    }
    if (!error.name.startsWith('KafkaJS')) return error;
    const fault = rootFault(error);
    const where = `Kafka at ${this.address.seeds.join(',')}`;
    // A failed login without an error code means that KafkaJS did not trust the broker's answers.
    const isRefusal =
      REFUSED_LOGINS.includes(fault.type ?? '') || fault.name === 'KafkaJSSASLAuthenticationError';
    if (isRefusal || fault.type === undefined) {
      this.drop(session, fault.message);
      if (isRefusal || isCertificateFault(fault))
        return new TiletideError(`${where} cannot be logged in to: ${fault.message}`);
      return new OutageError(`${where} does not answer: ${fault.message}`, { cause: fault });
    }
    const Kind = fault.retriable ? OutageError : TiletideError;
    return new Kind(`${where} answers ${fault.type}: ${fault.message}`, { cause: fault });
  }
}
