import { createReadStream } from 'node:fs';
import { open, readdir, stat } from 'node:fs/promises';
import { dirname, join, posix, sep } from 'node:path';
import { CHUNK_BYTES, nameAmong, type Storage } from './storage-types.js';

export const DISK: Storage = {
  async entryAt(path) {
    const entry = await stat(path);
    return { kind: entry.isDirectory() ? 'folder' : entry.isFile() ? 'file' : 'pipe', size: entry.size };
  },
  entriesIn: async (folder) => new Map((await readdir(folder)).map((name) => [name, undefined])),
  async namesBelow(folder) {
    const names = (await readdir(folder, { recursive: true })).map((name) => name.replaceAll(sep, '/'));
    const folders = new Set(names.map((name) => posix.dirname(name)));
    return names.filter((name) => !folders.has(name));
  },
  async pathBeside(path, name) {
    const found = nameAmong(await readdir(dirname(path)), name);
    return found && join(dirname(path), found);
  },
  stream: (path, options) => createReadStream(path, { highWaterMark: CHUNK_BYTES, ...options }),
  async open(path) {
    const handle = await open(path);
    return {
      size: (await handle.stat()).size,
      async read(start, length) {
        const bytes = Buffer.allocUnsafeSlow(length);
        let filled = 0;
        while (filled < length) {
          const { bytesRead } = await handle.read(bytes, filled, length - filled, start + filled);
          if (bytesRead === 0) break;
          filled += bytesRead;
        }
        return bytes.subarray(0, filled);
      },
      close: () => handle.close(),
    };
  },
};
