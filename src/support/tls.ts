import type { ConnectionOptions } from 'node:tls';

/** Certificates and keys as PEM. Without `ca`, the authorities that Node trusts are used. */
export type Tls = Pick<ConnectionOptions, 'ca' | 'cert' | 'key'>;

export interface Credentials {
  username: string;
  password: string;
}

/** Tells whether a connection failed because of a certificate, which retrying cannot fix. */
export function isCertificateFault(error: unknown): boolean {
  return /CERT|UNABLE_TO_VERIFY|ALERT_UNKNOWN_CA/.test(String((error as { code?: unknown }).code));
}
