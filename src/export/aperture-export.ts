import { mkdir, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { Extremes } from '../aperture/extremes.js';
import { metadataOf } from '../aperture/metadata.js';
import { ApertureTileWriter } from '../aperture/tile-writer.js';
import type { ServedLayer } from '../catalog/catalog.js';
import { fileError } from '../files/byte-source.js';
import type { ApertureSettings } from '../layer/definition.js';
import type { Store } from '../ports/store.js';
import { LayerReader } from '../query/layer-reader.js';
import { UsageError } from '../support/errors.js';
import { Bins } from '../tile/bins.js';
import { Summary } from '../tile/summary.js';
import { chooseLevels, type ExportOptions } from './csv-export.js';
import { tileColumns } from './layer-tiles.js';
import { checkStillStored } from './stored-blocks.js';
import { analyticsOf } from './tile-json.js';

const PARTS = ['metadata.json', 'tiles'];

export interface ApertureExportOptions extends ExportOptions, Pick<ApertureSettings, 'tileType'> {
  signal?: AbortSignal;
}

/** Writes a tile set into a folder, in place of an earlier one, and returns how many tiles it has. */
export async function exportAperture(
  store: Store,
  layer: ServedLayer,
  folder: string,
  options: ApertureExportOptions,
): Promise<number> {
  const target = resolve(folder);
  const draft = `${target}.${process.pid}.part`;
  try {
    const present = await readdir(target).catch((error: unknown) => {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return [];
      throw error;
    });
    if (present.length > 0 && present.sort().join() !== PARTS.join())
      throw new UsageError(`${folder} holds something other than a tile set; name a new or empty folder`);
    await mkdir(join(draft, 'tiles'), { recursive: true });
    const count = await writeTileSet(store, layer, draft, options);
    await rm(target, { recursive: true, force: true });
    await rename(draft, target);
    return count;
  } catch (error) {
    await rm(draft, { recursive: true, force: true }).catch(() => undefined);
    throw (error as NodeJS.ErrnoException).syscall ? fileError(folder, error) : error;
  }
}

async function writeTileSet(
  store: Store,
  { name, description, generation }: ServedLayer,
  folder: string,
  options: ApertureExportOptions,
): Promise<number> {
  const { definition } = generation;
  if (definition.zones) throw new UsageError(`${name} has zones, which Aperture's tiles cannot hold`);
  const reader = await LayerReader.open(store, generation);
  const slices = reader.slicesAt(options.time);
  const writer = new ApertureTileWriter(definition, options.tileType ?? definition.aperture?.tileType);
  const { grid, aggregate } = writer.shape;
  const levels = chooseLevels(generation, options.levels);
  const [bins, overall] = [new Bins(aggregate), new Extremes(writer.kind)];
  const meta: Record<string, object> = {};
  const counts = { tiles: 0, bins: 0 };
  for (const [index, z] of levels.entries()) {
    const [ofLevel, summary] = [new Extremes(writer.kind), new Summary(aggregate)];
    for await (const { tiles, fraction } of tileColumns(
      reader,
      slices,
      z,
      grid.binsWithin(options.bbox ?? grid.bounds, z),
    )) {
      for (const tile of tiles) {
        options.signal?.throwIfAborted();
        reader.binsOf(tile.parts, bins);
        const { file, extremes } = await writer.encode(tile, bins, analyticsOf(reader, tile.parts));
        const path = join(folder, 'tiles', `${z}/${tile.x}/${2 ** z - 1 - tile.y}.avro`);
        await mkdir(dirname(path), { recursive: true });
        await writeFile(path, file);
        ofLevel.merge(extremes);
        if (!definition.time) summary.mergeEncoded(tile.parts[0].summary);
        counts.tiles++;
        counts.bins += bins.length;
      }
      options.onProgress?.({ bins: counts.bins, fraction: (index + fraction) / levels.length });
    }
    overall.merge(ofLevel);
    meta[z] = { ...ofLevel.byName(), ...summary.analyticsByName() };
  }
  await checkStillStored(store, generation, slices);
  const metadata = metadataOf(
    name,
    description,
    { ...definition, levels },
    { ...meta, global: overall.byName() },
  );
  await writeFile(join(folder, 'metadata.json'), `${JSON.stringify(metadata, undefined, 2)}\n`);
  return counts.tiles;
}
