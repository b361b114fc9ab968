// Decides from the paths which kind of import to run.
import { fileError } from '../../formats/files/byte-source.js';
import { isTiffSignature } from '../../formats/geotiff/signature.js';
import {
  entryAt,
  isRemote,
  nameOf,
  namesBelow,
  pathIn,
  shownPath,
  streamOf,
} from '../../formats/storage/storage.js';
import { checkLayerName } from '../../model/layer/names.js';
import type { Services } from '../../model/ports/services.js';
import { UsageError } from '../../support/errors.js';
import type { ImportOptions } from './import-options.js';

const TIFF = /\.(tiff?|gtiff?)$/i;
const SHAPES = /\.(shp|zip|geojson\w*|json|topojson|wkt|csv|tsv)(\.gz)?$/i;
const SHARED = ['resampling', 'levels', 'like', 'bbox', 'clip', 'crs', 'threads', 'replace'];
const OPTIONS = {
  GeoTIFFs: [...SHARED, 'layout', 'nodata', 'maskAndScale', 'timeTag', 'timeFormat', 'slice'],
  shapes: [...SHARED, 'value', 'layer'],
  'an Aperture tile set': ['replace'],
};

/** Lists the GeoTIFFs at a path, in order of name. */
async function tiffsIn(path: string): Promise<string[]> {
  if ((await entryAt(path)).kind === 'folder' || (isRemote(path) && shownPath(path).endsWith('/')))
    return (await namesBelow(path))
      .filter((name) => TIFF.test(name) && !nameOf(name).startsWith('.'))
      .map((name) => pathIn(path, name));
  if (TIFF.test(nameOf(path))) return [path];
  for await (const head of streamOf(path)) return isTiffSignature(head.subarray(0, 4)) ? [path] : [];
  return [];
}

function checkOptions(kind: keyof typeof OPTIONS, options: ImportOptions): void {
  const other = Object.values(OPTIONS)
    .flat()
    .find(
      (option) => options[option as keyof ImportOptions] !== undefined && !OPTIONS[kind].includes(option),
    );
  if (other)
    throw new UsageError(
      `--${other.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)} is not for ${kind}`,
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
    throw new UsageError(
      `${shownPath(other)} is no GeoTIFF and holds none; only those can be imported together`,
    );
  if (SHAPES.test(nameOf(other)) && nameOf(other) !== 'metadata.json') {
    checkOptions('shapes', options);
    return (await import('./import-shapes.js')).importShapes(services, other, name, options);
  }
  checkOptions('an Aperture tile set', options);
  return (await import('./import-aperture.js')).importAperture(services, other, name, options);
}
