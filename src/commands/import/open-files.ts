import { GeoTiffFile, type GeoTiffOptions } from '../../formats/geotiff/geotiff-file.js';
import { newBlockCache } from '../../formats/geotiff/tiff-image.js';
import type { TiffSource } from './mosaics.js';

const MOST_OPEN = 16;

/** The files that one worker has read last. They share one cache of their unpacked blocks. */
export class OpenFiles {
  /** The file that was used last comes last. */
  private readonly files = new Map<TiffSource, GeoTiffFile>();
  private readonly cache = newBlockCache();

  constructor(private readonly options: GeoTiffOptions) {}

  /** The file may be closed by the next call. */
  async get(source: TiffSource): Promise<GeoTiffFile> {
    const { files } = this;
    const file = files.get(source) ?? (await GeoTiffFile.open(source.path, this.options, this.cache));
    files.delete(source);
    files.set(source, file);
    if (files.size > MOST_OPEN) {
      const [[oldest, unused]] = files;
      files.delete(oldest);
      await unused.close();
    }
    return file;
  }

  async close(): Promise<void> {
    const open = [...this.files.values()];
    this.files.clear();
    this.cache.clear();
    await Promise.all(open.map((file) => file.close()));
  }
}
