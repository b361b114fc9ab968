// Reads files alike, whether a path names one on disk, an `s3://` object or an `https://` URL.
import { basename, dirname, join } from 'node:path';
import { DISK } from './disk.js';
import type { Entry, RandomFile, Storage, StreamOptions } from './storage-types.js';

const S3 = /^s3:\/\//i;
const WEB = /^https?:\/\//i;

export const isInS3 = (path: string): boolean => S3.test(path);
export const isRemote = (path: string): boolean => S3.test(path) || WEB.test(path);

/** A client is loaded only when a path needs it. */
async function storageOf(path: string): Promise<Storage> {
  if (S3.test(path)) return (await import('./s3-storage.js')).S3_STORAGE;
  return WEB.test(path) ? (await import('./web-storage.js')).WEB_STORAGE : DISK;
}

/** Gives a path as messages may show it. A URL loses its login and its query, which may hold a signature. */
export function shownPath(path: string): string {
  return WEB.test(path) ? path.replace(/[?#].*/s, '').replace(/\/\/[^/]*@/, '//') : path;
}

export function nameOf(path: string): string {
  return basename(shownPath(path));
}

export function folderOf(path: string): string {
  return isRemote(path) ? shownPath(path).replace(/\/[^/]*$/, '/') : dirname(path);
}

export function pathIn(folder: string, name: string): string {
  return isRemote(folder) ? `${folder.replace(/\/$/, '')}/${name}` : join(folder, name);
}

export async function entryAt(path: string): Promise<Entry> {
  return (await storageOf(path)).entryAt(path);
}

/** Lists what lies directly in a folder, by name. An entry is undefined if only `entryAt` can tell it. */
export async function entriesIn(folder: string): Promise<Map<string, Entry | undefined>> {
  return (await storageOf(folder)).entriesIn(folder);
}

/** Lists the paths in and below a folder, relative to it and in order. */
export async function namesBelow(folder: string): Promise<string[]> {
  return (await (await storageOf(folder)).namesBelow(folder)).sort();
}

/** Finds the file that has another name in the same folder, in upper or lower case. */
export async function pathBeside(path: string, name: string): Promise<string | undefined> {
  return (await storageOf(path)).pathBeside(path, name);
}

export async function* streamOf(path: string, options: StreamOptions = {}): AsyncGenerator<Buffer> {
  yield* (await storageOf(path)).stream(path, options);
}

export async function readWhole(path: string): Promise<Buffer> {
  const pieces: Buffer[] = [];
  for await (const piece of streamOf(path)) pieces.push(piece);
  return Buffer.concat(pieces);
}

export async function openFile(path: string, signal?: AbortSignal): Promise<RandomFile> {
  return (await storageOf(path)).open(path, signal);
}
