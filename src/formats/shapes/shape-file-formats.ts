// Detects the format of a file of shapes from its contents, and reads it.
import { isUtf8 } from 'node:buffer';
import { basename } from 'node:path';
import { unzipSync } from 'fflate';
import { messageOf } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { readWholeText } from '../files/byte-source.js';
import { withEnding } from '../files/source.js';
import { entriesIn, entryAt, nameOf, pathBeside, pathIn, readWhole } from '../storage/storage.js';
import { guessWarning } from './dbase.js';
import type { Features } from './feature.js';
import { chooseLayer, featuresOfJson, parseGeoJson } from './geojson.js';
import { featuresOfShapefile, isShapefile, SHAPEFILE_PARTS, type ShapefileParts } from './shapefile.js';
import { featuresOfWkt } from './wkt.js';

const MAX_BYTES = 256 * 2 ** 20;
const TOO_LARGE = `it is over ${MAX_BYTES / 2 ** 20} MiB; simplify its shapes`;

type Read = (name: string) => Buffer;

/** Reads a `.shp` file and its companion files, whose extensions may be in upper or lower case. */
function partsBeside(shp: string, names: string[], read: Read): ShapefileParts {
  const parts: ShapefileParts = {};
  for (const part of SHAPEFILE_PARTS) {
    const wanted = withEnding(shp, part);
    const name = part === 'shp' ? shp : names.find((other) => other.toLowerCase() === wanted.toLowerCase());
    if (name !== undefined) parts[part] = read(name);
  }
  return parts;
}

function chooseShapefile(names: string[], layer: string | undefined): string {
  // macOS adds a hidden twin of each file.
  const found = names.filter((name) => /\.shp$/i.test(name) && !basename(name).startsWith('._'));
  if (found.length === 0) throw new Error('it holds no .shp file');
  const stems = found.map((name) => basename(name).slice(0, -'.shp'.length));
  const layers = new Set(stems).size === stems.length ? stems : found;
  return found[layers.indexOf(chooseLayer(layers, layer))];
}

function partsInZip(bytes: Buffer, layer: string | undefined): ShapefileParts {
  const sizes = new Map<string, number>();
  const unzip = (wanted?: string): Record<string, Uint8Array> => {
    try {
      return unzipSync(bytes, {
        filter: ({ name, originalSize }) => sizes.set(name, originalSize).has(name) && name === wanted,
      });
    } catch (error) {
      throw new Error(`the zip archive is damaged or cut short (${messageOf(error)})`, { cause: error });
    }
  };
  unzip();
  const names = [...sizes.keys()];
  return partsBeside(chooseShapefile(names, layer), names, (name) => {
    if ((sizes.get(name) ?? 0) > MAX_BYTES) throw new Error(TOO_LARGE);
    return Buffer.from(unzip(name)[name]);
  });
}

async function readBounded(path: string): Promise<Buffer> {
  if ((await entryAt(path)).size > MAX_BYTES) throw new Error(TOO_LARGE);
  return readWhole(path);
}

async function partsAt(shp: string): Promise<ShapefileParts> {
  const parts: ShapefileParts = {};
  for (const part of SHAPEFILE_PARTS) {
    const path = part === 'shp' ? shp : await pathBeside(shp, withEnding(nameOf(shp), part));
    if (path !== undefined) parts[part] = await readBounded(path);
  }
  return parts;
}

/** Reads a file's features. `layer` picks a shapefile in an archive or a folder, or an object of a topology. */
export async function readFeatures(
  path: string,
  layer: string | undefined,
  logger?: Logger,
): Promise<Features> {
  const ofParts = (parts: ShapefileParts): Features =>
    featuresOfShapefile(parts, () => logger?.warn(guessWarning(path)));
  if ((await entryAt(path)).kind === 'folder')
    return ofParts(await partsAt(pathIn(path, chooseShapefile([...(await entriesIn(path)).keys()], layer))));
  const bytes = await readBounded(path);
  if (bytes.toString('latin1', 0, 2) === 'PK' && !isUtf8(bytes)) return ofParts(partsInZip(bytes, layer));
  if (isShapefile(bytes) || /\.shp$/i.test(nameOf(path))) return ofParts(await partsAt(path));
  const text = await readWholeText(path, MAX_BYTES, logger).catch((error: unknown) => {
    throw (error as Error).cause;
  });
  if (text.trim() === '') throw new Error('it is empty');
  // eslint-disable-next-line no-control-regex -- a sequence of features starts with a record separator
  return /^[\s\u001e]*[{[]/.test(text) ? featuresOfJson(parseGeoJson(text), layer) : featuresOfWkt(text);
}
