// Fills in what a layer file leaves out, where that depends on its other keys or on its module.
import type { Value } from '../aggregate/aggregates.js';
import { type ModuleOutline, requireModule } from '../custom/modules.js';
import { WGS84 } from '../fields/crs.js';
import { declaredField } from '../fields/record-fields.js';
import { IPV4_BOUNDS } from '../pyramid/ipv4.js';
import { largestEncodedBins, MAX_TILE_BYTES } from '../tile/bins-codec.js';
import type { Definition, Index, Layer, RecordFormat } from './definition.js';
import type { LayerKeys } from './layer-schema.js';
import { shapeOf } from './shape.js';

const DEFAULT_SIDE = 256;
/** The size of a module's states is not known beforehand. */
const MODULE_SIDE = 64;

type Unfitted = Layer['definition'];

export function fitsInTile(definition: Unfitted): boolean {
  const shape = shapeOf({ ...definition, projection: { type: 'webmercator' } } satisfies Definition);
  const { largestSketch } = shape.aggregate;
  const aggregate = { ...shape.aggregate, largestSketch: largestSketch === Infinity ? 0 : largestSketch };
  return largestEncodedBins({ ...shape, aggregate }) <= MAX_TILE_BYTES;
}

function projectionOf({ projection }: LayerKeys, index: Index | undefined): Unfitted['projection'] {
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
  if (module?.parses || (source.separator ?? source.quote) !== undefined) return 'text';
  return source.columns ? 'csv' : 'json';
}

export function definitionOf(keys: LayerKeys, module: ModuleOutline | undefined): Unfitted {
  const { name, source, x, y, levels, where, aperture } = keys;
  const code = module && requireModule(module);
  const own = keys.index?.type === 'cartesian' ? undefined : keys.index;
  const index: Index | undefined = code?.index ? { type: 'module' } : own;
  const value = code?.aggregate
    ? { aggregate: 'module', outputs: [...code.aggregate.outputs], words: code.aggregate.words !== undefined }
    : (keys.value ?? { aggregate: 'count' });
  const fields =
    index?.type === 'ipv4' && !declaredField(keys.fields, index.field)
      ? { ...keys.fields, [index.field]: { type: 'ipv4' as const } }
      : keys.fields;
  const crs = keys.crs?.trim().replace(/^epsg:\s*/i, 'EPSG:');
  const withSide = (side: number | [number, number]): Unfitted => ({
    source: { ...source, topic: source.topic ?? name, format: formatOf(keys, module) },
    ...{ x, y, levels, index, fields, where, module, aperture },
    value: value as Value,
    projection: projectionOf(keys, index),
    bins: typeof side === 'number' ? [side, index?.type === 'strip' ? 1 : side] : side,
    crs: crs === WGS84 ? undefined : crs,
  });
  if (keys.bins !== undefined) return withSide(keys.bins);
  let side = code?.aggregate ? MODULE_SIDE : DEFAULT_SIDE;
  while (side > 1 && !fitsInTile(withSide(side))) side /= 2;
  return withSide(side);
}
