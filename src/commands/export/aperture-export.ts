import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { COMBINATIONS } from '../../core/aggregate/aggregate.js';
import { Bins } from '../../core/aggregate/bins.js';
import type { ApertureSettings } from '../../model/layer/definition.js';
import { ExportArea, type ExportOptions } from '../../read/encode/export-area.js';
import { chooseLevels, type LayerReader } from '../../read/query/layer-reader.js';
import { tileColumns } from '../../read/query/tile-columns.js';
import { UsageError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { Extremes } from '../aperture/extremes.js';
import { metadataOf } from '../aperture/metadata.js';
import { ApertureTileWriter } from '../aperture/tile-writer.js';
import { replaceFolder } from './replace-file.js';

const PARTS = ['metadata.json', 'tiles'];

export type ApertureExportOptions = ExportOptions & Pick<ApertureSettings, 'tileType'>;

/** Writes a tile set into a folder, in place of an earlier one, and returns how many tiles it has. */
export function exportAperture(
  reader: LayerReader,
  description: string,
  folder: string,
  options: ApertureExportOptions,
  logger: Logger,
): Promise<number> {
  return replaceFolder(
    folder,
    (names) => names.join() === PARTS.join(),
    async (temporary) => {
      await mkdir(join(temporary, 'tiles'), { recursive: true });
      return writeTileSet(reader, description, temporary, options, logger);
    },
    options.signal,
  );
}

async function writeTileSet(
  reader: LayerReader,
  description: string,
  folder: string,
  options: ApertureExportOptions,
  logger: Logger,
): Promise<number> {
  const { generation } = reader;
  const name = generation.layer;
  const { definition } = generation;
  if (definition.zones) throw new UsageError(`${name} has zones, which Aperture's tiles cannot hold`);
  if (options.groupBy !== undefined)
    throw new UsageError(
      "Aperture's tiles have no place for a dimension, so they cannot be split by one; pick one value with --where",
    );
  const view = reader.at(options.time);
  const area = await ExportArea.of(definition, options, logger);
  const writer = new ApertureTileWriter(definition, options.tileType ?? definition.aperture?.tileType);
  const { grid, aggregate } = writer.shape;
  const levels = chooseLevels(generation, options.levels);
  const bins = new Bins(aggregate);
  const overall = new Extremes(writer.kind);
  const meta: Record<string, object> = {};
  const counts = { tiles: 0, bins: 0 };
  for (const [index, z] of levels.entries()) {
    const ofLevel = new Extremes(writer.kind);
    const analytics: Record<string, number | null> = {};
    for await (const { tiles, fraction } of tileColumns(view, grid, z, area.ranges(z))) {
      for (const tile of tiles) {
        options.signal?.throwIfAborted();
        if (tile.read.bins(bins).length === 0 && reader.filteredBy) continue;
        const { file, extremes } = await writer.encode(tile, bins, tile.read.analytics());
        const path = join(folder, 'tiles', `${z}/${tile.x}/${2 ** z - 1 - tile.y}.avro`);
        await mkdir(dirname(path), { recursive: true });
        await writeFile(path, file);
        ofLevel.merge(extremes);
        for (const { name, combine } of aggregate.analytics ?? []) {
          const known = Object.hasOwn(analytics, name) ? analytics[name] : null;
          const own = tile.read.analytics()[name];
          analytics[name] =
            known === null || own === null ? (known ?? own) : COMBINATIONS[combine].combine(known, own);
        }
        counts.tiles++;
        counts.bins += bins.length;
      }
      options.onProgress?.({ done: counts.bins, fraction: (index + fraction) / levels.length });
    }
    overall.merge(ofLevel);
    meta[z] = { ...ofLevel.byName(), ...analytics };
  }
  await view.checkStillStored();
  const metadata = metadataOf(
    name,
    description,
    { ...definition, levels },
    { ...meta, global: overall.byName() },
  );
  await writeFile(join(folder, 'metadata.json'), `${JSON.stringify(metadata, undefined, 2)}\n`);
  return counts.tiles;
}
