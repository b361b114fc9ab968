import { quote, UsageError } from '../../support/errors.js';

export interface S3Address {
  bucket: string;
  /** It is taken as it is written, without any unescaping, as AWS's own tools take it. */
  key: string;
}

export function parseS3Address(text: string): S3Address {
  const [, bucket, key = ''] = (/^s3:\/\/(\w[\w.-]+)(?:\/(.*))?$/is.exec(text) ?? []) as (
    string | undefined
  )[];
  if (bucket !== undefined) return { bucket, key };
  // What comes before an @ may be a secret key.
  throw new UsageError(
    `${quote(text.replace(/\/\/.*@/s, '//…@'))} is no address in S3; expected s3://BUCKET/PATH`,
  );
}

/** Gives the start of the keys that lie under a key, when that is taken as a folder. */
export function prefixOf(key: string): string {
  return key === '' || key.endsWith('/') ? key : `${key}/`;
}
