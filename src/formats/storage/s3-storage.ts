// Reads objects as files, and the prefixes of their keys as folders.
import { TiletideError } from '../../support/errors.js';
import { CHANGED, openObject, type RemoteObject, streamObject } from './remote-object.js';
import { parseS3Address, prefixOf } from './s3-address.js';
import { type Listed, S3Bucket, S3Refusal } from './s3-bucket.js';
import { type Entry, nameAmong, type Storage } from './storage-types.js';

const MISSING = 'there is no such object, and none under that prefix';

async function locate(path: string): Promise<{ bucket: S3Bucket; key: string }> {
  const { bucket, key } = parseS3Address(path);
  return { bucket: await S3Bucket.named(bucket), key };
}

async function objectAt(path: string): Promise<RemoteObject> {
  const { bucket, key } = await locate(path);
  const head = await bucket.head(key);
  if (!head) throw new TiletideError('there is no such object');
  return {
    size: head.size,
    hasRanges: true,
    async fetch(start, end, signal) {
      const { body } = await bucket
        .open(key, { start, end, etag: head.etag }, signal)
        .catch((error: unknown) => {
          throw error instanceof S3Refusal && error.isOfCondition ? new TiletideError(CHANGED) : error;
        });
      return body;
    },
  };
}

/** Lists what is under a folder, with keys that count from it. Consoles mark a folder with an empty object. */
async function listed(folder: string, byFolder: boolean): Promise<Listed[]> {
  const { bucket, key } = await locate(folder);
  const prefix = prefixOf(key);
  return (await bucket.list(prefix, { byFolder }))
    .filter(({ key, size }) => size === undefined || !key.endsWith('/'))
    .map(({ key, size }) => ({ key: key.slice(prefix.length).replace(/\/$/, ''), size }))
    .filter(({ key }) => key !== '');
}

export const S3_STORAGE: Storage = {
  async entryAt(path) {
    const { bucket, key } = await locate(path);
    const head = key === prefixOf(key) ? undefined : await bucket.head(key);
    if (head && head.size > 0) return { kind: 'file', size: head.size };
    if ((await bucket.list(prefixOf(key), { most: 1 })).length > 0) return { kind: 'folder', size: 0 };
    if (head) return { kind: 'file', size: 0 };
    throw new TiletideError(
      key.includes('*') ? `${MISSING}; patterns do not work in S3, so name a prefix` : MISSING,
    );
  },
  async entriesIn(folder) {
    const entryOf = ({ key, size }: Listed): [string, Entry] => [
      key,
      { kind: size === undefined ? 'folder' : 'file', size: size ?? 0 },
    ];
    return new Map((await listed(folder, true)).map(entryOf));
  },
  namesBelow: async (folder) => (await listed(folder, false)).map(({ key }) => key),
  async pathBeside(path, name) {
    const { bucket, key } = await locate(path);
    const folder = key.replace(/[^/]*$/, '');
    const alike = await bucket.list(folder + name.replace(/\.[^.]*$/, ''), { byFolder: true });
    const found = nameAmong(
      alike.map((other) => other.key.slice(folder.length)),
      name,
    );
    return found && path.replace(/[^/]*$/, () => found);
  },
  async *stream(path, options) {
    yield* streamObject(await objectAt(path), options);
  },
  open: async (path, signal) => openObject(await objectAt(path), signal),
};
