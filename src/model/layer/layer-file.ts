import { dirname, isAbsolute, join, resolve } from 'node:path';
import { isNode } from 'yaml';
import { rememberPolygons, type ZonesOutline } from '../../core/zones/zones-outline.js';
import { wordsOf } from '../../formats/fields/field.js';
import { readWholeText } from '../../formats/files/byte-source.js';
import { isRemote } from '../../formats/storage/storage.js';
import { messageOf, quote, UsageError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { loadModule } from '../modules/modules.js';
import { conflictsIn } from './conflicts.js';
import { definitionOf } from './defaults.js';
import { DERIVED_VALUE, type Layer, type Source } from './definition.js';
import { derivedKeys, type LayerInput, type LayerKeys, layerKeys } from './layer-schema.js';
import { contentsOf, parseYaml } from './layer-yaml.js';

const MAX_FILE_BYTES = 2 ** 20;

export function readLayerText(path: string, logger?: Logger): Promise<string> {
  return readWholeText(path, MAX_FILE_BYTES, logger).catch((error: unknown) => {
    throw new UsageError(messageOf(error));
  });
}

/** Reads a layer file, or checks a layer that is written in code. */
export async function loadLayer(layer: string | LayerInput, logger?: Logger): Promise<Layer> {
  if (typeof layer !== 'string') return checkLayer(layer, '.', () => 'the layer', logger);
  if (!/\.(ya?ml|json)$/i.test(layer))
    throw new UsageError(`${layer}: expected a layer file that ends in .yaml, .yml, .json or .bd`);

  // JSON is YAML too, and this parser also notices repeated keys.
  const file = parseYaml(layer, await readLayerText(layer, logger), 'core');
  const { document, placeOf: at } = file;
  const syntaxError = document.errors.at(0);
  if (syntaxError?.code === 'DUPLICATE_KEY')
    throw new UsageError(`${at(syntaxError.pos[0])}: this key is given twice; keep one of the two`);
  if (syntaxError) throw new UsageError(`${at(syntaxError.pos[0])}: ${syntaxError.message}`);

  const locate = (path: PropertyKey[]): string => {
    const node = document.getIn(path, true);
    return at(isNode(node) ? node.range?.[0] : undefined);
  };
  return checkLayer(contentsOf(file), dirname(layer), locate, logger);
}

/** `locate` says where a key was written. Paths count from `folder`. */
export async function checkLayer(
  written: unknown,
  folder: string,
  locate: (path: PropertyKey[]) => string,
  logger?: Logger,
): Promise<Layer> {
  const refusal = (path: PropertyKey[], expected: string): UsageError =>
    new UsageError(`${locate(path)}: ${describe(path, written)}expected ${expected}`);
  const isDerived = typeof written === 'object' && written !== null && 'derive' in written;
  const { data: keys, error } = (isDerived ? derivedKeys : layerKeys).safeParse(written);
  if (error) {
    // A misspelt key also shows as a missing one, and the spelling is the cause.
    const unknown = error.issues.find((issue) => issue.code === 'unrecognized_keys');
    if (!unknown) throw refusal(error.issues[0].path, error.issues[0].message);
    const path = [...unknown.path, unknown.keys[0]];
    throw new UsageError(
      `${locate(path)}: unknown key ${quote(path.join('.'))}; expected ${unknown.message}`,
    );
  }
  if ('derive' in keys) {
    const { name, description, derive } = keys;
    const unknownGrid = { levels: [], bins: [1, 1], projection: { type: 'webmercator' } } satisfies Partial<
      Layer['definition']
    >;
    return {
      name,
      description,
      definition: { ...unknownGrid, source: { topic: name, format: 'json' }, value: DERIVED_VALUE, derive },
    };
  }
  const module = keys.module === undefined ? undefined : await loadModule(resolve(folder, keys.module));
  const definition = definitionOf(
    keys,
    module,
    await loadZones(keys, folder, logger),
    await loadProto(keys, folder, refusal),
  );
  for (const conflict of conflictsIn(keys, definition)) throw refusal(...conflict);
  if (looksSwapped(definition))
    logger?.warn(
      `${keys.name}: x is ${String(keys.x)} and y is ${String(keys.y)}, but x is the longitude; are they swapped?`,
    );
  return { name: keys.name, description: keys.description, definition };
}

function looksSwapped({ x = '', y = '', projection }: Layer['definition']): boolean {
  const words = (name: string): string[] => wordsOf(name.slice(name.lastIndexOf('.') + 1));
  return (
    projection.type !== 'linear' &&
    words(x).some((word) => /^lat(itude)?$/.test(word)) &&
    words(y).some((word) => /^(lng|lon(g(itude)?)?)$/.test(word))
  );
}

async function loadProto(
  { source: { proto, message } }: LayerKeys,
  folder: string,
  refusal: (path: string[], expected: string) => UsageError,
): Promise<Pick<Source, 'message' | 'types'> | undefined> {
  if (proto === undefined) return undefined;
  const { loadProtoFile } = await import('../../formats/protobuf/schema.js');
  const found = await loadProtoFile(resolve(folder, proto), message).catch((error: unknown) => {
    throw refusal(['source', 'proto'], `a .proto file with the message, but ${messageOf(error)}`);
  });
  return { message: found.message, types: found.schema };
}

async function loadZones(
  { name, zones, levels }: LayerKeys,
  folder: string,
  logger?: Logger,
): Promise<ZonesOutline | undefined> {
  if (!zones) return undefined;
  if (levels) logger?.warn(`${name}: levels play no part, since zones are drawn at every zoom`);
  const { h3, file: path = '' } = zones;
  if (h3 !== undefined) return { h3 };
  const file = isAbsolute(path) || isRemote(path) ? path : join(folder, path);
  const shapes = await (
    await import('../../formats/shapes/zone-file.js')
  ).readZoneFile({ ...zones, file }, undefined, logger);
  const flat = shapes.find(({ lines }) => lines.length > 0);
  if (flat)
    throw new UsageError(`${file}: zone ${quote(flat.name)} has a line or a point; expected polygons`);
  const { PolygonZones } = await import('../../core/zones/polygon-zones.js');
  return rememberPolygons(PolygonZones.of(shapes));
}

function describe(path: PropertyKey[], written: unknown): string {
  if (path.length === 0) return '';
  // A shorthand's text stands where its mapping would.
  const found = path.reduce<unknown>(
    (parent, step) =>
      typeof parent === 'string' &&
      (step === 'type' || step === 'aggregate' || path[0] === 'point' || path[0] === 'source')
        ? parent
        : (parent as Record<PropertyKey, unknown> | undefined)?.[step],
    written,
  );
  return `${path.join('.')} is ${found === undefined ? 'missing' : JSON.stringify(found).slice(0, 80)}; `;
}
