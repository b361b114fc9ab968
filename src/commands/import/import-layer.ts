// Decides from the paths which kind of import to run.
import { open, readdir, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { fileError } from '../../formats/files/byte-source.js';
import { isTiffSignature } from '../../formats/geotiff/signature.js';
import { checkLayerName } from '../../model/layer/names.js';
import type { Services } from '../../model/ports/services.js';
import { UsageError } from '../../support/errors.js';
import type { ImportOptions } from './import-options.js';

const TIFF = /\.(tiff?|gtiff?)$/i;
const SHAPES = /\.(shp|zip|geojson\w*|json|topojson|wkt|csv|tsv)(\.gz)?$/i;
const SHARED = ['resampling', 'levels', 'like', 'bbox', 'clip', 'crs', 'replace'];
const OPTIONS = {
  GeoTIFFs: [...SHARED, 'layout', 'nodata', 'timeTag', 'timeFormat', 'slice'],
  shapes: [...SHARED, 'value', 'layer'],
  'an Aperture tile set': ['replace'],
};

/** Lists the GeoTIFFs at a path, in order of name. */
async function tiffsIn(path: string): Promise<string[]> {
  if ((await stat(path)).isDirectory()) {
    const names = await readdir(path, { recursive: true });
    return names
      .filter((name) => TIFF.test(name) && !basename(name).startsWith('.'))
      .sort()
      .map((name) => join(path, name));
  }
  const file = await open(path);
  const { buffer } = await file.read(Buffer.alloc(4), 0, 4, 0).finally(() => file.close());
  return TIFF.test(path) || isTiffSignature(buffer) ? [path] : [];
}

function checkOptions(kind: keyof typeof OPTIONS, options: ImportOptions): void {
  const other = Object.values(OPTIONS)
    .flat()
    .find(
      (option) => options[option as keyof ImportOptions] !== undefined && !OPTIONS[kind].includes(option),
    );
  if (other)
    throw new UsageError(
      `--${other.replace(/[A-Z]/, (letter) => `-${letter.toLowerCase()}`)} is not for ${kind}`,
    );
}

/** Imports GeoTIFFs, shapes or an Aperture tile set. Returns the layer's name. */
export async function importLayer(
  services: Services,
  paths: readonly string[],
  name: string,
  given: ImportOptions,
): Promise<string> {
  checkLayerName(name);
  const options = { ...given, crs: given.crs?.trim().replace(/^epsg:\s*/i, 'EPSG:') };
  const tiffs = await Promise.all(
    paths.map((path) =>
      tiffsIn(path).catch((error: unknown) => {
        throw fileError(path, error);
      }),
    ),
  );
  const other = paths.find((_, index) => tiffs[index].length === 0);
  if (other === undefined) {
    checkOptions('GeoTIFFs', options);
    return (await import('./import-geotiffs.js')).importGeoTiffs(services, tiffs.flat(), name, options);
  }
  if (paths.length > 1)
    throw new UsageError(`${other} is no GeoTIFF and holds none; only those can be imported together`);
  if (SHAPES.test(other) && basename(other) !== 'metadata.json') {
    checkOptions('shapes', options);
    return (await import('./import-shapes.js')).importShapes(services, other, name, options);
  }
  checkOptions('an Aperture tile set', options);
  return (await import('./import-aperture.js')).importAperture(services, other, name, options);
}
