import { createWriteStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { replaceFile } from '../../commands/export/replace-file.js';
import { fileError } from '../../formats/files/byte-source.js';
import { counted } from '../../support/counts.js';
import { UsageError } from '../../support/errors.js';
import type { FileExportOptions, FileFormat } from '../library/layer-exports.js';
import type { Context } from './context.js';
import { print, printable, ProgressLine } from './terminal.js';

type ExportFlags = FileExportOptions & {
  format: FileFormat | 'csv' | 'geojson';
  out?: string;
};

const ENDINGS = { aperture: '', png: '', geotiff: '.tif', mbtiles: '.mbtiles', pmtiles: '.pmtiles' };
const DRAWN = ['png', 'mbtiles', 'pmtiles'];
/** The options that only some formats take. */
const FORMATS_BY_OPTION = {
  ...{ tiles: DRAWN, colormap: DRAWN, scale: DRAWN, rescale: DRAWN, rgb: DRAWN },
  cellType: ['geotiff'],
  cog: ['geotiff'],
  output: [...DRAWN, 'geotiff'],
  tileType: ['aperture'],
};

async function* printablePieces(pieces: AsyncIterable<string>): AsyncGenerator<string> {
  for await (const piece of pieces) yield printable(piece);
}

export async function exportLayer(
  { tiletide, signal }: Context,
  name: string,
  flags: ExportFlags,
): Promise<void> {
  const { format, out } = flags;
  for (const [option, formats] of Object.entries(FORMATS_BY_OPTION)) {
    if (option in flags && !formats.includes(format))
      throw new UsageError(`--${option.replace('Type', '-type')} is for --format ${formats.join(', ')}`);
  }
  const isText = format === 'csv' || format === 'geojson';
  const progress = new ProgressLine('exporting', isText || format === 'aperture' ? 'bins' : 'tiles');
  const { onProgress } = progress;
  const options = { ...flags, signal, onProgress };
  if (!isText) {
    if (out === '-') throw new UsageError(`${format} cannot go to standard output; name a path with --out`);
    const path = out ?? name + ENDINGS[format];
    print(`${name}: ${counted(await tiletide.exportFiles(name, format, path, options), 'tile')} in ${path}`);
    return;
  }
  const toTerminal = out === undefined && process.stdout.isTTY;
  const text = tiletide[format === 'csv' ? 'exportCsv' : 'exportGeoJson'](name, {
    ...options,
    onProgress: toTerminal ? undefined : onProgress,
  });
  if (out === undefined || out === '-')
    return pipeline(process.stdout.isTTY ? printablePieces(text) : text, process.stdout, {
      end: false,
      signal,
    });
  const write = (path: string): Promise<void> => pipeline(text, createWriteStream(path), { signal });
  const isDevice = (await stat(out).catch(() => undefined))?.isFile() === false;
  if (!isDevice) return replaceFile(out, write, signal);
  await write(out).catch((error: unknown) => {
    throw (error as NodeJS.ErrnoException).syscall ? fileError(out, error) : error;
  });
}
