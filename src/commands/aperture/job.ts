// Translates an Aperture job into a layer. docs/aperture.md lists every key, and the choices that are made here.
import { dirname } from 'node:path';
import { type Field, FIELD_TYPES, SIMPLE_TYPES } from '../../formats/fields/field.js';
import type { Layer } from '../../model/layer/definition.js';
import { checkLayer } from '../../model/layer/layer-file.js';
import type { Logger } from '../../support/logger.js';
import { JobKeys } from './job-keys.js';
import { valueOfJob } from './job-value.js';

const LINEAR = {
  areaofinterest: true,
  'EPSG:4326': true,
  webmercator: false,
  'EPSG:900913': false,
  'EPSG:3857': false,
};
const DEFAULT_PERIOD_SECONDS = 86_400;
const INDEX_SIZES = { cartesian: [1, 2], ipv4: [1], timerange: [3], segment: [4] };
const DEFAULT_BOUNDS = { minX: -180, minY: -80.05, maxX: 180, maxY: 80.05 };
const OLD_INDEX_KEYS = ['xField', 'yField', 'xField2', 'yField2'];
const ZERO = 'zero';

export interface JobOptions {
  /** Base files, which every job overrides. */
  defaults?: readonly string[];
  /** The topic that a job streams from. By default it is named like the layer. */
  topic?: string;
}

export interface Job {
  layer: Layer;
  /** The source locations, as the job writes them. */
  locations: string[];
}

const byName = <T extends string>(names: readonly T[]): Record<string, T> =>
  Object.fromEntries(names.map((name) => [name, name]));

function fieldOf(keys: JobKeys, name: string, extra: Partial<Field>): object {
  const key = (part: string): string => `parsing.${name}.${part}`;
  const declared = keys.choice(key('fieldType'), byName(FIELD_TYPES));
  const from = keys.number(key('index'));
  // Aperture's documents say that the types `constant` and `zero` are both always 0.
  if (declared === 'constant' || declared === ZERO || (name === ZERO && from === undefined))
    return { type: ZERO };
  if (from === undefined) throw keys.wrong(key('index'), `the column of ${name}, from 0`);
  const isMap = declared === 'propertyMap';
  const type =
    extra.type ?? (isMap ? keys.choice(key('propertyType'), byName(SIMPLE_TYPES)) : declared) ?? 'double';
  const scale = keys.choice(key('fieldScaling'), { log: 'log', linear: undefined });
  const reading = {
    ...(type === 'date' && { format: keys.text(key('dateFormat')) ?? 'yyMMddHHmm' }),
    ...(scale && { scale, base: keys.number(key('fieldBase')) }),
  };
  if (!isMap) return { ...extra, type, from, ...reading };
  const separator = keys.raw(key('propertySeparator'));
  const assign = keys.raw(key('propertyValueSeparator'));
  return {
    ...extra,
    type: declared,
    from,
    property: keys.text(key('property')),
    separator,
    assign,
    valueType: type,
    ...reading,
  };
}

function projectionOf(keys: JobKeys, isPlot: boolean): { type: string; bounds?: 'auto' | number[] } {
  const corners = Object.entries(DEFAULT_BOUNDS).map(([key, fallback]) => ({
    given: keys.number(`projection.${key}`),
    fallback,
  }));
  const hasBounds = corners[0].given !== undefined && corners[2].given !== undefined;
  const isLinear =
    keys.choice('projection.type', LINEAR) ?? keys.choice('projection', LINEAR) ?? (isPlot || hasBounds);
  if (!isLinear) return { type: 'webmercator' };
  if (
    !hasBounds &&
    corners.some(({ given }) => given !== undefined) &&
    keys.flag('projection.autobounds') === undefined
  )
    throw keys.wrong('projection.autobounds', 'true or false, since only some of the bounds are given');
  const isAuto = keys.flag('projection.autobounds') ?? !hasBounds;
  return {
    type: 'linear',
    bounds: isAuto ? 'auto' : corners.map(({ given, fallback }) => given ?? fallback),
  };
}

function timeOf(keys: JobKeys, field: string): object {
  const start = new Date(keys.number('index.start-date') ?? 0);
  if (Number.isNaN(start.getTime())) throw keys.wrong('index.start-date', 'milliseconds since 1970');
  return {
    field,
    slice: `${keys.number('index.period-length') ?? DEFAULT_PERIOD_SECONDS}s`,
    origin: start.toISOString(),
  };
}

/** Returns the keys of a layer file that say where a record lies, and the fields that those keys name. */
function placementOf(
  keys: JobKeys,
  fields: string[],
  isOld: boolean,
): { placement: object; used: string[]; isStrip?: boolean } {
  const isEdges = keys.text('graph.data')?.toLowerCase() === 'edges' || fields.length === 4;
  const type =
    keys.choice('index.type', byName(Object.keys(INDEX_SIZES) as (keyof typeof INDEX_SIZES)[])) ??
    (isEdges ? 'segment' : 'cartesian');
  if (!INDEX_SIZES[type].includes(fields.length))
    throw keys.wrong(
      `index.field.${Math.min(fields.length, Math.max(...INDEX_SIZES[type]))}`,
      `${INDEX_SIZES[type].join(' or ')} index fields for ${type}`,
    );
  if (type === 'ipv4') return { placement: { index: { type, field: fields[0] } }, used: fields };
  const [x, y = ZERO, x2, y2] = type === 'timerange' ? fields.slice(1) : fields;
  const projection = projectionOf(keys, isOld || y === ZERO);
  if (type === 'segment') {
    const directed = keys.flag('line.directed.arcs');
    const line = {
      minBins: keys.number('line.min.bins') ?? 2,
      maxBins: keys.number('line.max.bins'),
      ends: keys.flag('line.drawends'),
    };
    const index = { type, x2, y2, ...line, arcs: keys.flag('line.style.arcs'), directed };
    return { placement: { x, y, projection, index }, used: fields };
  }
  if (type === 'timerange')
    return { placement: { x, y, projection, time: timeOf(keys, fields[0]) }, used: fields };
  const { bounds } = projection;
  if (y !== ZERO || !bounds || (bounds !== 'auto' && keys.text('projection.minY') !== undefined))
    return { placement: { x, y, projection }, used: [x, y] };
  const span = bounds === 'auto' ? bounds : [bounds[0], bounds[2]];
  return {
    placement: { x, index: 'strip', projection: { type: 'linear', bounds: span } },
    used: [x],
    isStrip: true,
  };
}

function nameOf(keys: JobKeys, fields: string[], label: string, isOld: boolean, logger: Logger): string {
  const written = keys.text('name');
  if (written === undefined) throw keys.wrong('name', 'the name of the layer');
  const pattern = isOld && !written.includes('{') ? `${written}.{i}.{v}` : written;
  const filled = pattern.replace(/\{(v|i(\d*))\}/g, (whole, key: string, position?: string) =>
    key === 'v' ? label : position ? (fields.at(Number(position)) ?? whole) : fields.join('.'),
  );
  const full = [keys.text('prefix'), filled].filter(Boolean).join('.');
  // A name with slashes was a path within Aperture's file store.
  const name = [keys.text('prefix'), filled.replace(/^.*[/\\]/, '')]
    .filter(Boolean)
    .join('.')
    .replace(/[^\w.-]+/g, '_');
  if (name !== full) logger.info(`${keys.file}: the layer ${full} is named ${name} here`);
  return name;
}

export async function loadJob(
  path: string,
  { defaults = [], topic }: JobOptions,
  logger: Logger,
): Promise<Job> {
  const keys = await JobKeys.read(defaults, path);
  keys.review(logger);
  const isOld = keys.list('index.field').length === 0 && keys.text('xField') !== undefined;
  const isIpv4 = keys.text('index.type')?.toLowerCase() === 'ipv4';
  const oldFields = OLD_INDEX_KEYS.flatMap(
    (key) => keys.text(key) ?? (key === 'yField' && !isIpv4 ? ZERO : []),
  );
  const indexFields = isOld ? oldFields : keys.list('index.field');
  const { placement, used, isStrip } = placementOf(keys, indexFields, isOld);
  const { value, fields, label, aperture } = valueOfJob(keys);
  const extras = new Map([
    ...used.map((name): [string, Partial<Field>] => [name, isIpv4 ? { type: 'ipv4' } : {}]),
    ...fields,
  ]);
  const width = keys.number('tileWidth');
  const height = keys.number('tileHeight');
  const levels = keys.list('levels');
  if (levels.length === 0) throw keys.wrong('levels.0', 'levels such as 0-3,5');
  const written = {
    name: nameOf(keys, indexFields, label, isOld, logger),
    description: keys.text('description'),
    source: {
      topic,
      format: 'text',
      separator: keys.raw('parsing.separator', 'separator'),
      quote: keys.text('parsing.quotechar')?.replace(/^\\(?=.$)/, ''),
    },
    ...placement,
    levels: levels.join(),
    value,
    bins: isStrip ? width : (width ?? height) === undefined ? undefined : [width ?? 256, height ?? 256],
    fields: Object.fromEntries([...extras].map(([name, extra]) => [name, fieldOf(keys, name, extra)])),
    aperture: {
      ...aperture,
      tileType: keys.choice('tileType', { dense: 'dense', sparse: 'sparse', heuristic: undefined }),
    },
  };
  // The round trip through JSON drops the keys that are undefined.
  const layer = await checkLayer(
    JSON.parse(JSON.stringify(written)),
    dirname(path),
    () => `${path}, as a layer`,
  );
  return { layer, locations: keys.list('source.location') };
}
