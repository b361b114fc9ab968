// Sends a finished export to S3, with the content types that a static site needs.
import { readdir } from 'node:fs/promises';
import { extname, join } from 'node:path';
import pLimit from 'p-limit';
import { fileError } from '../../formats/files/byte-source.js';
import { parseS3Address, prefixOf } from '../../formats/storage/s3-address.js';
import { S3Bucket, S3Refusal } from '../../formats/storage/s3-bucket.js';
import { namesBelow, openFile } from '../../formats/storage/storage.js';
import { UsageError } from '../../support/errors.js';
import { settleAll } from '../../support/retry.js';
import { inScratchFolder } from '../../support/scratch-folder.js';

const CONCURRENT_UPLOADS = 16;
const CONTENT_TYPES: Partial<Record<string, string>> = {
  '.png': 'image/png',
  '.webp': 'image/webp',
  '.jpg': 'image/jpeg',
  '.mvt': 'application/vnd.mapbox-vector-tile',
  '.pmtiles': 'application/vnd.pmtiles',
  '.tif': 'image/tiff',
  '.tiff': 'image/tiff',
  '.json': 'application/json',
  '.geojson': 'application/geo+json',
  '.csv': 'text/csv; charset=utf-8',
};

type Write<T> = (temporary: string) => Promise<T>;

function naming(path: string): (error: unknown) => never {
  return (error) => {
    throw error instanceof DOMException ? error : fileError(path, error);
  };
}

function atScratchPath<T>(work: Write<T>): Promise<T> {
  return inScratchFolder((folder) => work(join(folder, 'export')));
}

async function send(bucket: S3Bucket, key: string, path: string, signal?: AbortSignal): Promise<void> {
  const file = await openFile(path);
  const type = CONTENT_TYPES[extname(key).toLowerCase()] ?? 'application/octet-stream';
  await bucket.upload(key, file, type, signal).finally(() => file.close());
}

export async function uploadFile<T>(path: string, write: Write<T>, signal?: AbortSignal): Promise<T> {
  const { bucket: name, key } = parseS3Address(path);
  if (key === prefixOf(key)) throw new UsageError(`${path} is no file; name a file to write`);
  const bucket = await S3Bucket.named(name);
  // Some servers would create a mistyped bucket. Keys that may write but not list are still enough.
  const below = await bucket
    .list(prefixOf(key), { most: 1 })
    .catch((error: unknown) =>
      error instanceof S3Refusal && error.code === 'AccessDenied' ? [] : naming(path)(error),
    );
  if (below.length > 0) throw new UsageError(`${path} is a folder; name a file to write`);
  return atScratchPath(async (temporary) => {
    const result = await write(temporary);
    await send(bucket, key, temporary, signal).catch(naming(path));
    return result;
  });
}

/** `checkPresent` throws unless the names that lie directly under the prefix may be replaced. */
export async function uploadFolder<T>(
  path: string,
  checkPresent: (names: string[]) => void,
  write: Write<T>,
  signal?: AbortSignal,
): Promise<T> {
  const { bucket: name, key } = parseS3Address(path);
  const bucket = await S3Bucket.named(name);
  const prefix = prefixOf(key);
  const before = await namesBelow(path).catch(naming(path));
  if (key !== prefix && before.length === 0 && (await bucket.head(key).catch(naming(path)))?.size)
    throw new UsageError(`${path} is a file; name a folder to write`);
  checkPresent([...new Set(before.map((name) => name.split('/')[0]))]);
  return atScratchPath(async (temporary) => {
    const result = await write(temporary);
    const folders = (await readdir(temporary, { withFileTypes: true })).filter((entry) =>
      entry.isDirectory(),
    );
    const names = (await namesBelow(temporary)).filter(
      (name) => !folders.some((folder) => folder.name === name),
    );
    const limit = pLimit(CONCURRENT_UPLOADS);
    const failed = new AbortController();
    const stop = signal ? AbortSignal.any([signal, failed.signal]) : failed.signal;
    const sendAll = (some: string[]): Promise<unknown> =>
      settleAll(
        some.map((name) =>
          limit(() =>
            send(bucket, prefix + name, join(temporary, name), stop).catch((error: unknown) =>
              failed.abort(error),
            ),
          ),
        ),
      );
    // The description goes first, so that an upload that breaks off is recognised, and may be replaced.
    await sendAll(names.filter((name) => !name.includes('/')));
    await sendAll(names.filter((name) => name.includes('/')));
    if (stop.aborted) naming(path)(stop.reason);
    const kept = new Set(names);
    await bucket
      .delete(before.filter((name) => !kept.has(name)).map((name) => prefix + name))
      .catch(naming(path));
    return result;
  });
}
