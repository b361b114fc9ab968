// Exports are written under another name first, so that no half-written one is left under the final name.
import { readdir, rename, rm, stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { fileError } from '../../formats/files/byte-source.js';
import { isInS3, isRemote, shownPath } from '../../formats/storage/storage.js';
import { UsageError } from '../../support/errors.js';

async function viaTemporary<T>(
  path: string,
  write: (temporary: string) => Promise<T>,
  clear: () => Promise<void>,
): Promise<T> {
  const temporary = `${resolve(path)}.${process.pid}.part`;
  try {
    const result = await write(temporary);
    await clear();
    await rename(temporary, resolve(path));
    return result;
  } catch (error) {
    await rm(temporary, { recursive: true, force: true }).catch(() => undefined);
    throw (error as NodeJS.ErrnoException).syscall ? fileError(path, error) : error;
  }
}

function refuseWeb(path: string): void {
  if (isRemote(path))
    throw new UsageError(`${shownPath(path)} cannot be written; name a path, or an s3:// address`);
}

export async function replaceFile<T>(
  path: string,
  write: (temporary: string) => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  if (isInS3(path)) return (await import('./upload.js')).uploadFile(path, write, signal);
  refuseWeb(path);
  const entry = await stat(path).catch(() => undefined);
  if (entry && !entry.isFile()) throw new UsageError(`${path} is no file; name a file to write`);
  return viaTemporary(path, write, () => Promise.resolve());
}

/** Writes a folder. An existing folder is replaced only if it is empty, or if `isOwn` recognises an earlier export. */
export async function replaceFolder<T>(
  path: string,
  isOwn: (names: string[]) => boolean,
  write: (temporary: string) => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  function checkPresent(names: string[]): void {
    if (names.length > 0 && !isOwn(names.sort()))
      throw new UsageError(`${path} holds something other than a tile set; name a new or empty folder`);
  }
  if (isInS3(path)) return (await import('./upload.js')).uploadFolder(path, checkPresent, write, signal);
  refuseWeb(path);
  const present = await readdir(path).catch((error: unknown) => {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return [];
    throw fileError(path, error);
  });
  checkPresent(present);
  return viaTemporary(path, write, () => rm(resolve(path), { recursive: true, force: true }));
}
