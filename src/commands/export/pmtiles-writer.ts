// Writes PMTiles, version 3. The format's own package can only read.
import { open } from 'node:fs/promises';
import { gzipSync } from 'node:zlib';
import { hilbertId } from '../../core/pyramid/hilbert.js';
import { range } from '../../support/arrays.js';
import { ByteWriter } from '../../support/bytes.js';
import type { TileSet } from './tile-set.js';

const HEADER_BYTES = 127;
/** The header and the root directory must lie within this many bytes from the start. */
const FIRST_BYTES = 16_384;
const NONE = 1;
const GZIP = 2;
const TILE_TYPES = { mvt: 1, png: 2, jpg: 3, webp: 4 };

/** A directory entry: a tile, or a leaf directory if `run` is 0. */
interface Entry {
  id: number;
  offset: number;
  length: number;
  run: 0 | 1;
}

function directoryOf(entries: Entry[]): Buffer {
  const writer = new ByteWriter();
  writer.varint(entries.length);
  entries.forEach(({ id }, index) => writer.varint(id - (index > 0 ? entries[index - 1].id : 0)));
  for (const { run } of entries) writer.varint(run);
  for (const { length } of entries) writer.varint(length);
  // An offset of 0 means that an entry directly follows the one before it.
  entries.forEach(({ offset }, index) => writer.varint(index > 0 ? 0 : offset + 1));
  return gzipSync(writer.view());
}

function directoriesOf(entries: Entry[]): { root: Buffer; leaves: Buffer } {
  let root = directoryOf(entries);
  let leaves = [] as Buffer[];
  for (let size = 4096; HEADER_BYTES + root.length > FIRST_BYTES; size *= 2) {
    leaves = range(Math.ceil(entries.length / size)).map((leaf) =>
      directoryOf(entries.slice(leaf * size, (leaf + 1) * size)),
    );
    let offset = 0;
    root = directoryOf(
      leaves.map(({ length }, leaf) => ({
        id: entries[leaf * size].id,
        offset: (offset += length) - length,
        length,
        run: 0,
      })),
    );
  }
  return { root, leaves: Buffer.concat(leaves) };
}

/** Writes an archive. The tiles must come in the order of their Hilbert ids. */
export async function writePmtiles(path: string, { tiles, format, metadata }: TileSet): Promise<void> {
  const file = await open(path, 'w');
  try {
    await file.writeFile(Buffer.alloc(FIRST_BYTES));
    const entries: Entry[] = [];
    let offset = 0;
    for await (const { address, bytes } of tiles) {
      const stored = format === 'mvt' ? gzipSync(bytes) : bytes;
      await file.writeFile(stored);
      entries.push({ id: hilbertId(address), offset, length: stored.length, run: 1 });
      offset += stored.length;
    }
    const { bounds, center, minzoom, maxzoom, ...others } = metadata();
    const { root, leaves } = directoriesOf(entries);
    const json = gzipSync(JSON.stringify(others));
    await file.writeFile(Buffer.concat([json, leaves]));

    const end = FIRST_BYTES + offset;
    const sections = [
      HEADER_BYTES,
      root.length,
      end,
      json.length,
      end + json.length,
      leaves.length,
      FIRST_BYTES,
      offset,
    ];
    const degrees = (numbers: number[]): Buffer =>
      Buffer.from(Int32Array.from(numbers, (number) => Math.round(number * 1e7)).buffer);
    const header = Buffer.concat([
      Buffer.from('PMTiles\x03'),
      Buffer.from(
        BigUint64Array.from([...sections, entries.length, entries.length, entries.length], BigInt).buffer,
      ),
      Buffer.of(1, GZIP, format === 'mvt' ? GZIP : NONE, TILE_TYPES[format], minzoom, maxzoom),
      degrees(bounds),
      Buffer.of(center[2]),
      degrees(center.slice(0, 2)),
      root,
    ]);
    await file.write(header, 0, header.length, 0);
  } finally {
    await file.close();
  }
}
