import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { type Bounds, LARGEST_BOUND } from '../../core/pyramid/grid.js';
import { openRaw } from '../../formats/files/byte-source.js';
import type { FileChunk, InputFile } from '../../formats/files/record-files.js';
import type { UnfittedDefinition } from '../../model/layer/definition.js';
import { fileSource } from '../../write/binning/readers.js';
import { RecordPlacer } from '../../write/binning/record-placer.js';

/** Finds the extent of the usable points. A grid includes its outer edges, so no margin is needed. */
export async function fitBounds(
  definition: UnfittedDefinition,
  chunks: AsyncIterable<FileChunk>,
): Promise<Bounds> {
  const placer = new RecordPlacer(definition);
  const { places } = placer;
  let minX = Infinity;
  let minY = Infinity;
  let maxX = -Infinity;
  let maxY = -Infinity;
  for await (const chunk of chunks) {
    for (const batch of placer.placeAll(fileSource(definition, chunk), chunk.records)) {
      for (const row of batch.rows.subarray(0, batch.selected)) {
        for (let place = places.starts[row]; place < places.ends[row]; place++) {
          const x = places.xs[place];
          const y = places.ys[place];
          if (Math.abs(x) > LARGEST_BOUND || Math.abs(y) > LARGEST_BOUND) continue;
          minX = Math.min(minX, x);
          minY = Math.min(minY, y);
          maxX = Math.max(maxX, x);
          maxY = Math.max(maxY, y);
        }
      }
    }
  }
  const [left, right] = withWidth(minX, maxX);
  const [bottom, top] = definition.index?.type === 'strip' ? [0, 1] : withWidth(minY, maxY);
  return [left, bottom, right, top];
}

function withWidth(min: number, max: number): [number, number] {
  if (min > max) return [0, 1];
  const margin = min < max ? 0 : Math.max(0.5, Math.abs(min) * 1e-6);
  return [min - margin, max + margin];
}

/** Copies pipes into a folder, since fitting reads everything twice. */
export async function spoolPipes(
  files: InputFile[],
  folder: string,
  signal?: AbortSignal,
): Promise<InputFile[]> {
  const spooled: InputFile[] = [];
  for (const file of files) {
    if (file.rereadable) {
      spooled.push(file);
      continue;
    }
    const path = join(folder, String(spooled.length));
    const copy = createWriteStream(path);
    await pipeline(openRaw(file.path, signal), copy);
    spooled.push({ ...file, path, size: copy.bytesWritten, rereadable: true });
  }
  return spooled;
}
