// Keys of a layer file that are fine alone, and wrong beside another.
import { toLonLat } from '../../core/crs/crs.js';
import { IPV4_LEVELS } from '../../core/pyramid/ipv4.js';
import { MAX_LEVEL } from '../../core/pyramid/tile-id.js';
import { MAX_TILE_BYTES } from '../../core/tile/bins-codec.js';
import { durationOf } from '../../core/time/duration.js';
import { INSTANT_EXPECTED } from '../../core/time/interval.js';
import { TimeZone } from '../../core/time/time-zone.js';
import { columnsBehind } from '../../formats/expression/computed-fields.js';
import { compileCondition } from '../../formats/expression/condition.js';
import { parseExpression } from '../../formats/expression/syntax.js';
import { converterOf } from '../../formats/fields/convert.js';
import {
  declaredField,
  type Field,
  isOuterField,
  scalarTypeOf,
  separatorOf,
} from '../../formats/fields/field.js';
import { checkEncoding } from '../../formats/files/encodings.js';
import { BatchFields } from '../../formats/records/batch-fields.js';
import { columnsNamed } from '../../formats/records/csv.js';
import { messageOf, quote } from '../../support/errors.js';
import { aggregateOf, kindOf, valueFields } from './aggregates/kinds.js';
import { fitsInTile } from './defaults.js';
import {
  columnsOf,
  deepestLevel,
  idSettingsOf,
  indexFields,
  retracts,
  timeFields,
  type UnfittedDefinition,
} from './definition.js';
import type { LayerKeys } from './layer-schema.js';
import { LEVELS_EXPECTED } from './levels.js';

export type Conflict = [path: string[], expected: string];

type Conflicts = Generator<Conflict>;

/** The aggregates whose states are sums, and nothing else. */
const RETRACTABLE = ['count', 'sum', 'mean', 'categories'];

const at = (key: string, expected: string): Conflict => [key.split('.'), expected];

/** Yields the conflicts in order. Take only the first, since later checks rely on earlier ones. */
export function* conflictsIn(keys: LayerKeys, definition: UnfittedDefinition): Conflicts {
  yield* inZones(keys, definition);
  yield* inIndex(keys, definition);
  yield* inTime(definition);
  yield* inValue(keys, definition);
  yield* inPatterns(definition);
  yield* inTypes(definition);
  yield* inDimensions(definition);
  yield* inIds(definition);
  yield* inSource(keys, definition);
  if (!fitsInTile(definition)) {
    const limit = `${MAX_TILE_BYTES / 2 ** 20} MiB`;
    yield at(
      'bins',
      `fewer bins, since a full ${definition.value.aggregate} tile of this size would pass ${limit}`,
    );
  }
}

function* inZones(keys: LayerKeys, definition: UnfittedDefinition): Conflicts {
  const { zones, index, projection } = definition;
  if (!zones && !keys.levels) yield at('levels', LEVELS_EXPECTED);
  if (!zones) return;
  if (index && index.type !== 'module') yield at('index', 'none, since zones take points');
  if (projection.type === 'linear') yield at('projection', 'none, since zones take longitudes and latitudes');
  if (keys.bins !== undefined) yield at('bins', 'none, since the zones are the bins');
  if (deepestLevel(definition) > MAX_LEVEL)
    yield at('zones.h3', 'a coarser resolution, or an aggregate with a smaller state');
}

function* inTime({ time }: UnfittedDefinition): Conflicts {
  if (!time) return;
  const { zone, origin, slice } = time;
  if (zone !== undefined)
    yield* attempt(['time', 'zone'], 'a time zone such as Europe/Paris', () => new TimeZone(zone));
  if (Number.isNaN(origin)) yield at('time.origin', INSTANT_EXPECTED);
  if (origin !== undefined && durationOf(slice).months)
    yield at('time.origin', 'none, since months begin on their first day');
}

function* inIndex(keys: LayerKeys, definition: UnfittedDefinition): Conflicts {
  const { index } = definition;
  const type = index?.type ?? 'cartesian';
  if (type === 'module' && keys.index) yield at('index', 'none, since the module has an index');
  const takesPoints = type === 'cartesian' || type === 'track';
  if (keys.point && !takesPoints)
    yield at('point', `none, since the ${type} index does not take a point in one field`);
  if (keys.point && (keys.x ?? keys.y) !== undefined) yield at('point', 'either this, or x and y');
  const needs = { x: type !== 'ipv4' && type !== 'module', y: takesPoints || type === 'segment' };
  for (const axis of ['x', 'y'] as const) {
    if (needs[axis] && keys[axis] === undefined && !keys.point)
      yield at(
        axis,
        `a column, or a dotted path such as geometry.coordinates.0${takesPoints ? '; or point in place of x and y' : ''}`,
      );
    if (!needs[axis] && keys[axis] !== undefined)
      yield at(axis, `none, since the ${type} index takes no ${axis}`);
  }
  const bounds = keys.projection?.type === 'linear' ? keys.projection.bounds : undefined;
  if (type === 'strip' && keys.projection && bounds !== 'auto' && bounds?.length !== 2)
    yield at('projection', '{ type: linear, bounds: [min, max] } for a strip');
  if (type !== 'strip' && bounds !== 'auto' && bounds?.length === 2)
    yield at('projection.bounds', 'auto, or [minX, minY, maxX, maxY]');
  if (type === 'strip' && definition.bins[1] !== 1)
    yield at('bins', 'one number, since a strip is one bin high');
  if (type === 'ipv4' && keys.projection) yield at('projection', 'none, since the ipv4 index has its own');
  if (type === 'ipv4' && deepestLevel(definition) > IPV4_LEVELS)
    yield at('levels', `at most level ${IPV4_LEVELS}, where a tile is one address`);
  if (index?.type === 'segment' && index.minBins > index.maxBins)
    yield at('index.minBins', 'at most maxBins');
}

function* inValue(keys: LayerKeys, { value }: UnfittedDefinition): Conflicts {
  if (value.aggregate === 'module' && keys.value)
    yield at('value', 'none, since the module has an aggregate');
  const kind = kindOf(value);
  if (kind && !kind.hasOptionalField && value.field === undefined)
    yield at('value.field', `the field to take the ${value.aggregate} of`);
  for (const [key, expected] of kind?.conflicts?.(value) ?? [])
    yield [key === '' ? ['value'] : ['value', key], expected];
  const names = aggregateOf(value).outputs.map(({ name }) => name.normalize());
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated !== undefined)
    yield at(
      keys.value ? 'value' : 'module',
      `outputs with different names, and ${quote(repeated)} comes twice`,
    );
}

function* attempt(path: string[], expected: string, compile: () => unknown): Conflicts {
  try {
    compile();
  } catch (error) {
    yield [path, `${expected}, but ${messageOf(error)}`];
  }
}

function* inPatterns({
  source: { separator, encoding },
  fields = {},
  where,
  crs,
  entities,
}: UnfittedDefinition): Conflicts {
  if (separator !== undefined)
    yield* attempt(['source', 'separator'], 'a regular expression', () => separatorOf(separator));
  if (encoding !== undefined)
    yield* attempt(['source', 'encoding'], 'a name such as windows-1250', () => checkEncoding(encoding));
  for (const [name, field] of Object.entries(fields)) {
    if (!field) continue;
    yield* attempt(['fields', name], 'a sound pattern', () => converterOf(name, field));
    if (field.expr !== undefined && field.from !== undefined)
      yield [['fields', name, 'from'], 'none, since there is an expr'];
    if (field.expr !== undefined)
      yield* attempt(['fields', name, 'expr'], 'an expression', () => {
        parseExpression(field.expr ?? '');
      });
    if (field.base !== undefined && !field.scale)
      yield [['fields', name, 'scale'], 'log, since there is a base'];
  }
  for (const [name, field] of Object.entries(fields))
    if (field?.expr !== undefined)
      yield* attempt(['fields', name, 'expr'], 'an expression', () => {
        columnsBehind([name], fields);
        new BatchFields(fields, [], undefined).optional(name, 'number');
      });
  for (const [key, condition] of Object.entries({ where, 'entities.deleted': entities?.deleted }))
    if (condition !== undefined)
      yield* attempt(key.split('.'), 'a condition', () =>
        compileCondition(parseExpression(condition), new BatchFields(fields, [], undefined)),
      );
  if (crs !== undefined)
    yield* attempt(['crs'], 'a code such as EPSG:27700, or a proj string', () => toLonLat(crs));
}

function* inTypes(definition: UnfittedDefinition): Conflicts {
  const { value, fields, index } = definition;
  for (const name of [...indexFields(definition), ...timeFields(definition), ...valueFields(value).numbers]) {
    const field = declaredField(fields, name);
    if (field && scalarTypeOf(field) === 'text')
      yield [['fields', name], 'a type that gives a number, as its use needs'];
  }
  const address = index?.type === 'ipv4' ? declaredField(fields, index.field) : undefined;
  if (address && (address.valueType ?? address.type) !== 'ipv4')
    yield at('index.field', 'a field of the type ipv4');
}

function* inDimensions({ dimensions = [], value, fields }: UnfittedDefinition): Conflicts {
  if (dimensions.length === 0) return;
  if (value.aggregate === 'module')
    yield at(
      'dimensions',
      "none, since a module's states have no fixed size, and each combination of values would need one",
    );
  if (aggregateOf(value).sketch)
    yield at(
      'dimensions',
      `none, since ${value.aggregate} keeps a sketch in each bin, and each combination of values would need one`,
    );
  for (const [index, name] of dimensions.entries()) {
    if (dimensions.indexOf(name) < index)
      yield at('dimensions', `different fields, and ${quote(name)} comes twice`);
    const field = declaredField(fields, name);
    if (field && !isDiscrete(field))
      yield [
        ['dimensions', String(index)],
        `a field of text, booleans or whole numbers, and ${name} is a ${field.scale ? 'logarithm' : field.type}`,
      ];
  }
}

function* inIds(definition: UnfittedDefinition): Conflicts {
  const { entities, unique, index, time, value, module } = definition;
  if (!idSettingsOf(definition)) return;
  const isTrack = index?.type === 'track';
  if (unique && (entities ?? isTrack))
    yield at(
      'unique',
      `none, since ${entities ? 'entities' : 'a track'} already passes over a repeated report`,
    );
  if (entities && (isTrack || index?.type === 'segment'))
    yield at('index', 'none, since an entity is at one place; make a layer of its own for the lines');
  if (entities && time)
    yield at(
      'time',
      'none, since entities show the present alone; entities.time names the field that orders their reports',
    );
  if (value.aggregate === 'module')
    yield at(
      'module',
      "one without an aggregate, since a module's values cannot be sent to the worker that has their id",
    );
  if (!retracts(definition)) return;
  const reason = entities
    ? 'an entity that moves is taken out of its bin'
    : 'a late report splits a segment that is drawn';
  if (!RETRACTABLE.includes(value.aggregate === 'series' ? value.of : value.aggregate))
    yield at(
      'value',
      `a count, sum, mean or categories, or a series of those, since ${reason}, and ${value.aggregate} cannot take a value back`,
    );
  if (module && module.analytics.length > 0)
    yield at('module', `one without analytics, since ${reason}, and they cannot take a record back`);
}

/** A computed number counts too, and a record for which it is not whole is rejected. */
function isDiscrete(field: Field): boolean {
  const type = field.type === 'propertyMap' ? (field.valueType ?? 'double') : field.type;
  if (field.scale) return false;
  return type === 'double'
    ? field.expr !== undefined
    : !['float', 'date', 'decimal', 'degrees'].includes(type);
}

function* inSource(keys: LayerKeys, definition: UnfittedDefinition): Conflicts {
  const { source, module } = definition;
  const isText = source.format === 'text';
  if (module?.parses && !isText) yield at('source.format', 'text, since the module has a parser');
  for (const key of ['separator', 'quote'] as const)
    if (source[key] !== undefined && (!isText || module?.parses))
      yield at(`source.${key}`, 'none, unless the format is text without a parser');
  if (isText && source.delimiter !== undefined)
    yield at('source.delimiter', 'none, since text has a separator in its place');
  if (source.each !== undefined && (isText || source.format === 'csv'))
    yield at('source.each', `none, since a record of ${source.format} holds no lists`);
  if (keys.source.proto !== undefined && source.format !== 'protobuf')
    yield at('source.format', 'protobuf, since there is a .proto file');
  if (keys.source.proto === undefined && source.message !== undefined)
    yield at(
      'source.message',
      "none without source.proto, since each record in the registry's format names its own",
    );
  if (module?.parses) return;
  for (const name of columnsOf(definition).filter((column) => !isOuterField(column))) {
    if (source.columns ? columnsNamed(name, source.columns).length !== 1 : isText && !/^\d+$/.test(name))
      yield at('source.columns', `a list that names ${name} once`);
  }
}
