// Documents as objects. Each starts with a line of its version and of a token that only one write has.
import { randomUUID } from 'node:crypto';
import { backOff } from '../../formats/storage/retries.js';
import type { S3Bucket } from '../../formats/storage/s3-bucket.js';
import type { StoredDocument } from '../../model/ports/store.js';
import { CorruptDataError, type OutageError } from '../../support/errors.js';

interface Found extends StoredDocument {
  token?: string;
  etag?: string;
}

const ABSENT: Found = { version: 0, text: '' };

export async function readDocument(bucket: S3Bucket, key: string): Promise<Found> {
  const object = await bucket.get(key);
  if (!object) return ABSENT;
  const [, version, token, text = ''] = (/^(\d+) (\S+)\n(.*)$/s.exec(object.bytes.toString()) ?? []) as (
    string | undefined
  )[];
  if (version === undefined) throw new CorruptDataError(`the object ${key} is damaged`);
  return { version: Number(version), token, text, etag: object.etag };
}

/**
 * Writes what `next` makes of the stored document, or nothing if that gives undefined. Returns what was written. It
 * throws an outage if an answer was lost and another writer has come since, so that the outcome is unknown.
 */
export async function changeDocument(
  bucket: S3Bucket,
  key: string,
  next: (stored: StoredDocument) => StoredDocument | undefined,
): Promise<StoredDocument | undefined> {
  const token = randomUUID();
  let doubt: { error: OutageError; version: number } | undefined;
  for (let failures = 1; ;) {
    const stored = await readDocument(bucket, key);
    if (stored.token === token) return { version: stored.version, text: stored.text };
    const wanted = next(stored);
    if (!wanted && doubt && stored.version > doubt.version) throw doubt.error;
    if (!wanted) return undefined;
    try {
      if (await bucket.putIf(key, Buffer.from(`${wanted.version} ${token}\n${wanted.text}`), stored.etag))
        return wanted;
    } catch (error) {
      await backOff(error, failures++);
      doubt = { error: error as OutageError, version: wanted.version };
    }
  }
}
