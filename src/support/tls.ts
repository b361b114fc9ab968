import type { ConnectionOptions } from 'node:tls';

/** Certificates and keys as PEM. With no authority named, those that Node trusts are used. */
export type Tls = Pick<ConnectionOptions, 'ca' | 'cert' | 'key'>;

export interface Credentials {
  username: string;
  password: string;
}

/** Whether a connection failed over a certificate, which no amount of waiting cures. */
export function isCertificateFault(error: unknown): boolean {
  return /CERT|UNABLE_TO_VERIFY|ALERT_UNKNOWN_CA/.test(String((error as { code?: unknown }).code));
}
