// The keys of a layer file, each by itself. Each message completes the sentence "expected ...".
import { z } from 'zod';
import { MOST_DIMENSIONS } from '../../core/aggregate/dimensions.js';
import { LARGEST_BOUND } from '../../core/pyramid/grid.js';
import { DURATION_EXPECTED, parseDuration } from '../../core/time/duration.js';
import { INSTANT_EXPECTED } from '../../core/time/interval.js';
import { FINEST_RESOLUTION } from '../../core/zones/h3-zones.js';
import { FIELD_TYPES, NUMBER_TYPES, SIMPLE_TYPES } from '../../formats/fields/field.js';
import { POINT_ORDERS } from '../../formats/points/point-reader.js';
import { RECORD_FORMATS } from './definition.js';
import {
  base,
  fieldName,
  flag,
  mapping,
  oneOf,
  separator,
  shorthand,
  text,
  wholeNumber,
} from './key-types.js';
import { LEVELS_EXPECTED, parseLevels } from './levels.js';
import { LAYER_NAME, LAYER_NAME_EXPECTED, TOPIC_NAME, TOPIC_NAME_EXPECTED } from './names.js';
import { valueSchema } from './value-schema.js';

export const MAX_BINS = 1024;
const LONGEST_SEGMENT = 65_536;

const source = mapping(
  {
    topic: text(TOPIC_NAME, TOPIC_NAME_EXPECTED).optional(),
    format: oneOf(RECORD_FORMATS).optional(),
    columns: z.array(fieldName, 'a list of column names').min(1, 'a list of column names').optional(),
    delimiter: text(/^[,;|\t :]$/, 'a comma, semicolon, pipe, colon, tab or space').optional(),
    separator: separator.optional(),
    quote: text(/^.$/, 'one character').optional(),
    decimal: z.enum(['.', ','], '"." or ","').optional(),
    encoding: text(/\S/, 'a name such as windows-1250').optional(),
    each: fieldName.optional(),
    proto: text(/\S/, 'the path of a .proto file').optional(),
    message: text(/\S/, 'the name of a message in that file').optional(),
  },
  'keys such as { topic: points, format: json }',
);

const levels = z
  .union([z.string(), z.number(), z.array(z.number())], LEVELS_EXPECTED)
  .transform((written) => parseLevels(String(written)))
  .pipe(z.array(z.number(), LEVELS_EXPECTED));

const BOUNDS_EXPECTED = 'auto, or [minX, minY, maxX, maxY] with each minimum below its maximum';
const bound = z.number().min(-LARGEST_BOUND, BOUNDS_EXPECTED).max(LARGEST_BOUND, BOUNDS_EXPECTED);
const box = z
  .tuple([bound, bound, bound, bound])
  .refine(([minX, minY, maxX, maxY]) => minX < maxX && minY < maxY, BOUNDS_EXPECTED);
const interval = z.tuple([bound, bound]).refine(([min, max]) => min < max, BOUNDS_EXPECTED);

const PROJECTION_EXPECTED = 'webmercator, or { type: linear, bounds: [minX, minY, maxX, maxY] }';
const projection = z.discriminatedUnion(
  'type',
  [
    mapping({ type: z.literal('webmercator') }, PROJECTION_EXPECTED),
    mapping(
      { type: z.literal('linear'), bounds: z.union([z.literal('auto'), box, interval], BOUNDS_EXPECTED) },
      PROJECTION_EXPECTED,
    ),
  ],
  PROJECTION_EXPECTED,
);

const duration = z.string(DURATION_EXPECTED).refine((written) => parseDuration(written), DURATION_EXPECTED);

const INDEX_EXPECTED =
  'cartesian, strip, { type: ipv4, field: F }, { type: segment, x2: F, y2: F } or { type: track, id: F }';
const index = z.discriminatedUnion(
  'type',
  [
    mapping({ type: z.literal('cartesian') }, INDEX_EXPECTED),
    mapping({ type: z.literal('strip') }, INDEX_EXPECTED),
    mapping({ type: z.literal('ipv4'), field: fieldName }, INDEX_EXPECTED),
    mapping(
      {
        type: z.literal('segment'),
        x2: fieldName,
        y2: fieldName,
        minBins: wholeNumber(0, LONGEST_SEGMENT).default(0),
        maxBins: wholeNumber(1, LONGEST_SEGMENT).default(1024),
        ends: flag.default(false),
        arcs: flag.default(false),
        directed: flag.default(false),
      },
      INDEX_EXPECTED,
    ),
    mapping(
      {
        type: z.literal('track'),
        id: fieldName,
        time: fieldName.optional(),
        maxGap: duration.default('10m'),
        lateness: duration.default('2m'),
        maxBins: wholeNumber(1, LONGEST_SEGMENT).default(4096),
      },
      INDEX_EXPECTED,
    ),
  ],
  INDEX_EXPECTED,
);

const FIELD_EXPECTED = 'a type, or keys such as { type: date, format: yyMMddHHmm }';
const PARTS_EXPECTED = 'a list of [first, last], counted from 0, or from the end if negative';
const from = fieldName.optional();
const expr = z
  .union(
    [text(/\S/, 'an expression such as lat / 1e7'), z.number().transform(String)],
    'an expression such as lat / 1e7',
  )
  .optional();
const scaling = { scale: z.literal('log', 'log').optional(), base: base.optional() };
const format = text(
  /\S/,
  'epoch-days, epoch-seconds, epoch-millis, epoch-micros, epoch-nanos, excel, or a pattern such as yyMMddHHmm',
).optional();
const field = z.discriminatedUnion(
  'type',
  [
    mapping({ type: z.enum(NUMBER_TYPES).optional(), from, expr, ...scaling }, FIELD_EXPECTED),
    mapping({ type: z.enum(['boolean', 'ipv4', 'degrees']), from, expr }, FIELD_EXPECTED),
    mapping({ type: z.literal('date'), from, expr, format }, FIELD_EXPECTED),
    mapping({ type: z.literal('decimal'), from, places: wholeNumber(-100, 100) }, FIELD_EXPECTED),
    mapping(
      {
        type: z.literal('string'),
        from,
        expr,
        separator: separator.optional(),
        parts: z
          .array(z.tuple([z.int(PARTS_EXPECTED), z.int(PARTS_EXPECTED)], PARTS_EXPECTED), PARTS_EXPECTED)
          .optional(),
        join: z.string('text').optional(),
      },
      FIELD_EXPECTED,
    ),
    mapping(
      { type: z.literal('constant'), value: z.union([z.number(), z.string()], 'a number or text') },
      FIELD_EXPECTED,
    ),
    mapping({ type: z.literal('zero') }, FIELD_EXPECTED),
    mapping(
      {
        type: z.literal('propertyMap'),
        from,
        property: text(/\S/, 'the name of a property'),
        separator: separator.optional(),
        assign: separator.optional(),
        valueType: oneOf(SIMPLE_TYPES).optional(),
        format,
        ...scaling,
      },
      FIELD_EXPECTED,
    ),
  ],
  FIELD_TYPES.join(', '),
);

const point = mapping(
  { field: fieldName, order: oneOf(POINT_ORDERS).optional() },
  'a field, or keys such as { field: location, order: lat-lon }',
);

const time = mapping(
  {
    field: fieldName.optional(),
    slice: duration,
    retain: duration.optional(),
    future: duration.default('1d'),
    zone: text(/\S/, 'a time zone such as Europe/Paris').optional(),
    origin: z.string(INSTANT_EXPECTED).optional(),
  },
  'keys such as { field: time, slice: 1h, retain: 30d }',
);

const crs = text(/\S/, 'a code such as EPSG:27700, or a proj string').transform((written) =>
  written.trim().replace(/^epsg:\s*/i, 'EPSG:'),
);

const zones = mapping(
  {
    file: text(/\S/, 'the path of a file of polygons').optional(),
    id: fieldName.optional(),
    layer: text(/\S/, 'the name of a shapefile in the archive, or of an object in the topology').optional(),
    crs: crs.optional(),
    h3: wholeNumber(0, FINEST_RESOLUTION).optional(),
  },
  'keys such as { file: counties.zip, id: GEOID } or { h3: 5 }',
).refine(
  ({ h3, ...others }) => (h3 === undefined ? others.file !== undefined : Object.keys(others).length === 0),
  'either a file or h3',
);

const aperture = mapping(
  {
    valueType: oneOf(['double', 'float', 'int', 'long']).optional(),
    tileType: oneOf(['dense', 'sparse']).optional(),
    named: flag.optional(),
    emptyMean: z.number('a number').optional(),
  },
  'keys such as { valueType: int }',
);

const DIMENSIONS_EXPECTED = `a list of 1 to ${MOST_DIMENSIONS} fields, such as [kind, operator]`;

const KEEP_EXPECTED = 'a list of fields, such as [speed, kind]';

const entities = mapping(
  {
    id: fieldName,
    time: fieldName.optional(),
    expire: duration.optional(),
    deleted: text(/\S/, 'a condition such as op == "d"').optional(),
    keep: z.array(fieldName, KEEP_EXPECTED).optional(),
  },
  'keys such as { id: vehicle_id, time: ts, expire: 5m }',
);

const unique = mapping({ id: fieldName, within: duration }, 'keys such as { id: event_id, within: 10m }');

const BINS_EXPECTED = `a whole number from 1 to ${MAX_BINS}, or [width, height]`;
const side = z.int(BINS_EXPECTED).min(1, BINS_EXPECTED).max(MAX_BINS, BINS_EXPECTED);

const naming = {
  name: text(LAYER_NAME, `text of ${LAYER_NAME_EXPECTED}`),
  description: z
    .string('text')
    .max(2000, 'at most 2,000 characters')
    .nullish()
    .transform((text) => text ?? ''),
};

export const derivedKeys = mapping(
  { ...naming, derive: text(/\S/, 'an expression such as a / b') },
  'the keys name and derive',
);

export const layerKeys = mapping(
  {
    ...naming,
    source: source.default({}),
    x: fieldName.optional(),
    y: fieldName.optional(),
    point: shorthand('field', point).optional(),
    levels: levels.optional(),
    value: valueSchema.optional(),
    projection: shorthand('type', projection).optional(),
    bins: z.union([side, z.tuple([side, side], BINS_EXPECTED)], BINS_EXPECTED).optional(),
    index: shorthand('type', index).optional(),
    fields: z.record(z.string(), shorthand('type', field), `names, each with ${FIELD_EXPECTED}`).optional(),
    where: text(/\S/, 'a condition such as magnitude >= 2').optional(),
    crs: crs.optional(),
    time: time.optional(),
    dimensions: z
      .array(fieldName, DIMENSIONS_EXPECTED)
      .min(1, DIMENSIONS_EXPECTED)
      .max(MOST_DIMENSIONS, DIMENSIONS_EXPECTED)
      .optional(),
    entities: entities.optional(),
    unique: unique.optional(),
    zones: zones.optional(),
    module: text(/^(?!\w{2,}:).*\.[cm]?js$/, 'the path of a local JavaScript file').optional(),
    aperture: aperture.optional(),
  },
  'the keys name, x, y and levels',
);

/** A layer as it is written in a file or in code. */
export type LayerInput = z.input<typeof layerKeys> | z.input<typeof derivedKeys>;

export type LayerKeys = z.output<typeof layerKeys>;
