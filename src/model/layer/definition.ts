import { isDeepStrictEqual } from 'node:util';
import type { Plane } from '../../core/geometry/shape.js';
import type { Projection } from '../../core/pyramid/grid.js';
import type { Resampling } from '../../core/raster/resampling.js';
import type { TimeSettings } from '../../core/time/time-settings.js';
import type { ZonesOutline } from '../../core/zones/zones-outline.js';
import { columnsBehind } from '../../formats/expression/computed-fields.js';
import { namesIn, parseExpression } from '../../formats/expression/syntax.js';
import type { Fields } from '../../formats/fields/field.js';
import type { GeoKeys } from '../../formats/geotiff/geo-keys.js';
import type { PointField } from '../../formats/points/point-reader.js';
import type { ProtoSchema } from '../../formats/protobuf/schema.js';
import { DECLARED_CRS } from '../../formats/records/encoding.js';
import type { ModuleOutline } from '../modules/modules.js';
import { isScalar, type Value, valueFields } from './aggregates/kinds.js';

export const RECORD_FORMATS = ['json', 'avro', 'csv', 'text', 'protobuf'] as const;

export type RecordFormat = (typeof RECORD_FORMATS)[number];

export interface Source {
  topic: string;
  format: RecordFormat;
  columns?: string[];
  delimiter?: string;
  separator?: string;
  quote?: string;
  decimal?: '.' | ',';
  encoding?: string;
  /** The path of the list whose items are the records, or `.` where the message is that list. */
  each?: string;
  /** For bare Protobuf: the full name of the message, and the types that were read from the `.proto` file. */
  message?: string;
  types?: ProtoSchema;
}

/** How the lines of a layer are drawn. */
export interface SegmentStyle {
  minBins: number;
  maxBins: number;
  /** Whether a segment over `maxBins` keeps its ends. */
  ends: boolean;
  arcs: boolean;
  directed: boolean;
}

export interface SegmentIndex extends SegmentStyle {
  type: 'segment';
  x2: string;
  y2: string;
}

/** The fields by which a record is known, and by which the records of one id are put in order. */
export interface IdSettings {
  id: string;
  /** Without this, a record's time is its timestamp in the log. */
  time?: string;
}

export interface TrackIndex extends IdSettings {
  type: 'track';
  maxGap: string;
  lateness: string;
  maxBins: number;
}

export interface EntitySettings extends IdSettings {
  expire?: string;
  /** The condition that marks a record as a deletion. */
  deleted?: string;
  keep?: string[];
}

export interface UniqueSettings extends IdSettings {
  within: string;
}

export type Index =
  { type: 'strip' | 'module' } | { type: 'ipv4'; field: string } | SegmentIndex | TrackIndex;

/** How a layer is exported for Aperture Tiles. */
export interface ApertureSettings {
  valueType?: 'double' | 'float' | 'int' | 'long';
  tileType?: 'dense' | 'sparse';
  /** Whether a series carries its names. */
  named?: boolean;
  emptyMean?: number;
}

/** The settings of a layer that was imported from rasters or shapes. */
export interface RasterSettings {
  resampling: Resampling;
  /** If the layer keeps the grid of its files, they span this much of the deepest level, from its top left. */
  size?: [columns: number, rows: number];
  geoKeys?: GeoKeys;
}

export const DERIVED_VALUE: Value = { aggregate: 'derived', outputs: ['value'], words: false };

/** A linear projection whose bounds are still to be fitted to files. */
export interface UnfittedProjection {
  type: 'linear';
  bounds: 'auto';
}

/** Everything that decides a layer's tiles, with defaults filled in. A generation holds a frozen copy. */
export interface Definition<P = Projection> {
  source: Source;
  x?: string;
  y?: string;
  /** The field that holds a whole point, in place of `x` and `y`. */
  point?: PointField;
  /** The zoom levels, in ascending order. */
  levels: number[];
  value: Value;
  projection: P;
  bins: [width: number, height: number];
  /** How a record is placed. A layer of plain points has no index. */
  index?: Index;
  fields?: Fields;
  where?: string;
  crs?: string;
  time?: TimeSettings;
  /** The fields by which answers can be filtered and split. */
  dimensions?: string[];
  /** With this, each id counts once, where it last was. */
  entities?: EntitySettings;
  /** With this, a record is left out if its id has come before. */
  unique?: UniqueSettings;
  /** With this, the layer's bins are zones, which fill the tiles of its one level in order. */
  zones?: ZonesOutline;
  raster?: RasterSettings;
  /** The expression of a layer that has no tiles of its own. It takes its grid from the layers that the expression names. */
  derive?: string;
  module?: ModuleOutline;
  aperture?: ApertureSettings;
}

/** A checked layer file. */
export interface Layer<P = Projection | UnfittedProjection> {
  name: string;
  description: string;
  definition: Definition<P>;
}

/** A definition whose bounds may still be `auto`. */
export type UnfittedDefinition = Layer['definition'];

export function isFitted(layer: Layer): layer is Layer<Projection> {
  const { projection } = layer.definition;
  return projection.type !== 'linear' || projection.bounds !== 'auto';
}

/** Whether a record is no more than an x, a y and perhaps a value, all plain numbers. */
export function isPlain(definition: Definition<unknown>): boolean {
  const { source, value, index, fields, where, crs, time, module, point } = definition;
  return (
    isScalar(value) &&
    source.format !== 'text' &&
    !(
      source.decimal ??
      index ??
      fields ??
      where ??
      crs ??
      time ??
      module ??
      point ??
      idSettingsOf(definition)
    )
  );
}

/** Names the fields that say where a record lies, in the order of their coordinates. */
export function indexFields({ x, y, index }: Definition<unknown>): string[] {
  if (index?.type === 'ipv4') return [index.field];
  return [x, y, ...(index?.type === 'segment' ? [index.x2, index.y2] : [])].filter(
    (name) => name !== undefined,
  );
}

type IdKeys = Pick<Definition, 'entities' | 'unique'> & { index?: { type: string } };

/** Gives the settings of a layer that keeps state by id, and undefined for any other. */
export function idSettingsOf({ entities, unique, index }: IdKeys): IdSettings | undefined {
  return entities ?? unique ?? (index?.type === 'track' ? (index as TrackIndex) : undefined);
}

/** Whether what a record added to a bin may be taken back later. */
export function retracts({ entities, index }: IdKeys): boolean {
  return entities !== undefined || index?.type === 'track';
}

/** Whether a tombstone can name an entity, which takes an id that is made from the message's key alone. */
export function takesTombstones({ entities, fields, source }: Definition<unknown>): boolean {
  if (!entities || source.each !== undefined) return false;
  return columnsBehind([entities.id], fields).every((column) => /^\$key($|\.)/.test(column));
}

/** Gives undefined for a layer of points. */
export function segmentsOf({ index }: Definition<unknown>): SegmentStyle | undefined {
  if (index?.type === 'track')
    return { minBins: 0, maxBins: index.maxBins, ends: false, arcs: false, directed: false };
  return index?.type === 'segment' ? index : undefined;
}

/** Names the fields that hold times: the one that orders an id's records, `time.field`, and then `value.time`. */
export function timeFields(keys: IdKeys & { time?: { field?: string }; value?: object }): string[] {
  const { time, value } = keys;
  const own = value && 'time' in value ? (value.time as string | undefined) : undefined;
  return [idSettingsOf(keys)?.time, time?.field, own].filter((name) => name !== undefined);
}

/** Names the columns or paths that are read from each record. */
export function columnsOf(definition: Definition<unknown>): string[] {
  const { value, fields, where, module, point, entities } = definition;
  const { numbers, texts } = valueFields(value);
  const names = [
    ...indexFields(definition),
    ...(point ? [point.field, DECLARED_CRS] : []),
    value.field,
    ...timeFields(definition),
    ...texts,
    ...(definition.dimensions ?? []),
    ...numbers,
    idSettingsOf(definition)?.id,
    ...(entities?.keep ?? []),
    ...[where, entities?.deleted].flatMap((text) =>
      text === undefined ? [] : namesIn(parseExpression(text)),
    ),
    ...(module && !module.parses ? Object.keys(fields ?? {}) : []),
  ].filter((name) => name !== undefined);
  return columnsBehind(names, fields);
}

export function deepestLevel({ levels }: Definition<unknown>): number {
  return levels[levels.length - 1];
}

/** Names the keys of the layer file in which two definitions differ. */
export function changedKeys(a: Definition, b: Definition): string[] {
  // They are compared as they are stored, where an undefined key is absent and -0 is 0.
  const [before, after] = JSON.parse(JSON.stringify([a, b])) as Record<string, unknown>[];
  return Object.keys({ ...before, ...after }).filter((key) => !isDeepStrictEqual(before[key], after[key]));
}

/** Gives the plane of a linear layer, and undefined for a layer on the globe. */
export function planeOf({ projection, crs }: Definition): Plane | undefined {
  return projection.type === 'linear' ? { crs } : undefined;
}
