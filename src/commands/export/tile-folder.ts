import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { TileSet } from './tile-set.js';

const TILE_JSON = 'tilejson.json';

/** Tells whether a folder with these sorted names is an earlier export, which may be replaced. */
export function isTileFolder(names: string[]): boolean {
  return names.at(-1) === TILE_JSON && names.slice(0, -1).every((name) => /^\d+$/.test(name));
}

export async function writeTileFolder(folder: string, { tiles, format, metadata }: TileSet): Promise<void> {
  for await (const {
    address: { z, x, y },
    bytes,
  } of tiles) {
    const path = join(folder, `${z}/${x}/${y}.${format}`);
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, bytes);
  }
  // Version 3 allows only absolute URLs, and where the folder will be served is not known.
  await writeFile(
    join(folder, TILE_JSON),
    JSON.stringify({ tilejson: '2.2.0', tiles: [`{z}/{x}/{y}.${format}`], ...metadata() }),
  );
}
