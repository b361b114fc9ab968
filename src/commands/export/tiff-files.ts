// Writes a GeoTIFF's tiles to a file: as they come, or cloud-optimised.
import { open, rm } from 'node:fs/promises';
import { map } from '../../core/raster/local.js';
import type { Raster } from '../../core/raster/raster.js';
import { halveQuadrants } from '../../core/raster/halve.js';
import type { Resampling } from '../../core/raster/resampling.js';
import type { GeoTiffWriter, TiffTile } from '../../formats/geotiff/geotiff-writer.js';
import { openFile } from '../../formats/storage/storage.js';

/** Gives the bands of a tile of the full picture, or undefined if it is empty. */
export type TiffSource = (column: number, row: number) => Promise<Raster[] | undefined>;

export interface Overviews {
  resampling: Resampling;
  /** Whether means are rounded, for cells of whole numbers. */
  rounds: boolean;
}

export async function writePlain(path: string, writer: GeoTiffWriter, bandsAt: TiffSource): Promise<void> {
  const file = await open(path, 'w');
  try {
    await file.writeFile(writer.start);
    for (let row = 0; writer.has({ depth: 0, column: 0, row }); row++)
      for (let column = 0; writer.has({ depth: 0, column, row }); column++)
        for (const bytes of await writer.tile(await bandsAt(column, row))) await file.writeFile(bytes);
    const { end, header } = writer.finish();
    await file.writeFile(end);
    await file.write(header, 0, header.length, 0);
  } finally {
    await file.close();
  }
}

/** Writes the tiles of all overviews as they are made, each after the four that it is made of. */
async function writePyramid(
  path: string,
  writer: GeoTiffWriter,
  bandsAt: TiffSource,
  overviews: Overviews,
): Promise<void> {
  const file = await open(path, 'w');
  async function write(tile: TiffTile): Promise<Raster[] | undefined> {
    if (!writer.has(tile)) return undefined;
    const { depth, column, row } = tile;
    const below = (east: number, south: number): Promise<Raster[] | undefined> =>
      write({ depth: depth - 1, column: 2 * column + east, row: 2 * row + south });
    const bands = await (depth === 0 ? bandsAt(column, row) : halveQuadrants(below, overviews.resampling));
    const cells = depth > 0 && overviews.rounds ? bands?.map((band) => map(band, Math.round)) : bands;
    for (const bytes of await writer.tile(cells, tile)) await file.writeFile(bytes);
    return bands;
  }
  try {
    await file.writeFile(writer.start);
    await write({ depth: writer.deepest, column: 0, row: 0 });
  } finally {
    await file.close();
  }
}

export async function writeOptimised(
  path: string,
  writer: GeoTiffWriter,
  bandsAt: TiffSource,
  overviews: Overviews,
): Promise<void> {
  const unordered = `${path}.tiles`;
  try {
    await writePyramid(unordered, writer, bandsAt, overviews);
    const { head, spans } = writer.reorder();
    const [from, to] = await Promise.all([openFile(unordered), open(path, 'w')]);
    try {
      await to.writeFile(head);
      for (const { offset, length } of spans) await to.writeFile(await from.read(offset, length));
    } finally {
      await Promise.all([from.close(), to.close()]);
    }
  } finally {
    await rm(unordered, { force: true });
  }
}
