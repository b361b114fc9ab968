// Fills in what a layer file leaves out, where that depends on its other keys or on its module.
import { WGS84 } from '../../core/crs/crs.js';
import { IPV4_BOUNDS } from '../../core/pyramid/ipv4.js';
import { largestEncodedBins, MAX_TILE_BYTES } from '../../core/tile/bins-codec.js';
import { parseInstant } from '../../core/time/interval.js';
import { tiersFor, type TimeSettings } from '../../core/time/time-settings.js';
import { TimeZone } from '../../core/time/time-zone.js';
import { zoneLimit, type ZonesOutline } from '../../core/zones/zones-outline.js';
import { withTypes } from '../../formats/expression/computed-fields.js';
import { declaredField } from '../../formats/fields/field.js';
import { type ModuleOutline, requireModule } from '../modules/modules.js';
import type { Value } from './aggregates/kinds.js';
import {
  type Definition,
  type Index,
  type RecordFormat,
  type Source,
  timeFields,
  type UnfittedDefinition,
} from './definition.js';
import type { LayerKeys } from './layer-schema.js';
import { shapeOf } from './shape.js';

const DEFAULT_SIDE = 256;
/** Tiles are smaller where a module's states have an unknown size, or where zones fill every bin. */
const SMALL_SIDE = 64;

/** Dimensions are left out, so that they never change a layer's bins. A tile that they make long is stored in parts. */
export function fitsInTile(definition: UnfittedDefinition): boolean {
  const shape = shapeOf({
    ...definition,
    dimensions: undefined,
    projection: { type: 'webmercator' },
  } satisfies Definition);
  const { largestSketch } = shape.aggregate;
  const aggregate = { ...shape.aggregate, largestSketch: largestSketch === Infinity ? 0 : largestSketch };
  return largestEncodedBins({ ...shape, aggregate }) <= MAX_TILE_BYTES;
}

function projectionOf({ projection }: LayerKeys, index: Index | undefined): UnfittedDefinition['projection'] {
  if (index?.type === 'ipv4') return { type: 'linear', bounds: IPV4_BOUNDS };
  if (!projection)
    return index?.type === 'strip' ? { type: 'linear', bounds: 'auto' } : { type: 'webmercator' };
  if (projection.type !== 'linear') return projection;
  const { bounds } = projection;
  if (bounds === 'auto') return { type: 'linear', bounds };
  return { type: 'linear', bounds: bounds.length === 2 ? [bounds[0], 0, bounds[1], 1] : bounds };
}

function formatOf({ source }: LayerKeys, module: ModuleOutline | undefined): RecordFormat {
  if (source.format) return source.format;
  if (source.proto !== undefined) return 'protobuf';
  if (module?.parses || (source.separator ?? source.quote) !== undefined) return 'text';
  return source.columns ? 'csv' : 'json';
}

/** Gives undefined for an unknown time zone, which is reported later as a conflict. */
function zoneNamed(name: string | undefined): TimeZone | undefined {
  try {
    return name === undefined ? undefined : new TimeZone(name);
  } catch {
    return undefined;
  }
}

function timeOf({ time }: LayerKeys): TimeSettings | undefined {
  if (!time) return undefined;
  const origin =
    time.origin === undefined ? undefined : (parseInstant(time.origin, zoneNamed(time.zone)) ?? NaN);
  return { ...time, origin, tiers: tiersFor(time.slice, time.retain) };
}

/** The field of an address or of a time has that type without being declared. */
function fieldsOf(keys: LayerKeys, index: Index | undefined): UnfittedDefinition['fields'] {
  const fields = keys.fields && withTypes(keys.fields, timeFields(keys));
  const implied: (readonly [string, { readonly type: 'ipv4' | 'date' }])[] = [
    ...(index?.type === 'ipv4' ? [[index.field, { type: 'ipv4' }] as const] : []),
    ...timeFields(keys).map((name) => [name, { type: 'date' }] as const),
  ];
  const undeclared = implied.filter(([name]) => !declaredField(fields, name));
  return undeclared.length === 0 ? fields : { ...fields, ...Object.fromEntries(undeclared) };
}

/** Finds the first level with a bin for every zone. */
function levelFor(zones: ZonesOutline, side: number): number {
  let level = 0;
  while (4 ** level * side ** 2 < zoneLimit(zones)) level++;
  return level;
}

export function definitionOf(
  keys: LayerKeys,
  module: ModuleOutline | undefined,
  zones: ZonesOutline | undefined,
  protobuf?: Pick<Source, 'message' | 'types'>,
): UnfittedDefinition {
  const { name, source, x, y, point, levels = [], where, crs, aperture, dimensions, entities, unique } = keys;
  // The types are stored in place of the file's path, so that workers need no file.
  const stored = { ...source };
  delete stored.proto;
  const code = module && requireModule(module);
  const own = keys.index?.type === 'cartesian' ? undefined : keys.index;
  const timed = own?.type === 'track' ? { ...own, time: own.time ?? keys.time?.field } : own;
  const index: Index | undefined = code?.index ? { type: 'module' } : timed;
  const value = code?.aggregate
    ? { aggregate: 'module', outputs: [...code.aggregate.outputs], words: code.aggregate.words !== undefined }
    : (keys.value ?? { aggregate: 'count' });
  const withBins = (bins: [number, number]): UnfittedDefinition => ({
    source: { ...stored, ...protobuf, topic: source.topic ?? name, format: formatOf(keys, module) },
    ...{
      x,
      y,
      point,
      levels: zones ? [levelFor(zones, bins[0])] : levels,
      index,
      fields: fieldsOf(keys, index),
    },
    ...{ where, time: timeOf(keys), dimensions, entities, unique, zones, module, aperture },
    value: value as Value,
    projection: projectionOf(keys, index),
    bins,
    crs: crs === WGS84 ? undefined : crs,
  });
  const withSide = (side: number): UnfittedDefinition => withBins([side, index?.type === 'strip' ? 1 : side]);
  if (keys.bins !== undefined)
    return typeof keys.bins === 'number' ? withSide(keys.bins) : withBins(keys.bins);
  let side = (code?.aggregate ?? zones) ? SMALL_SIDE : DEFAULT_SIDE;
  while (side > 1 && !fitsInTile(withSide(side))) side /= 2;
  return withSide(side);
}
