import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export interface ScratchFolder {
  path: string;
  remove: () => Promise<void>;
}

/** Makes a folder in the system's temporary one. Its owner must remove it. */
export async function scratchFolder(): Promise<ScratchFolder> {
  const path = await mkdtemp(join(tmpdir(), 'tiletide-'));
  return { path, remove: () => rm(path, { recursive: true, force: true }) };
}

/** Gives some work a folder, which is removed however the work ends. */
export async function inScratchFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const { path, remove } = await scratchFolder();
  try {
    return await work(path);
  } finally {
    await remove();
  }
}
