// The keys of a layer file. Each message completes the sentence "expected ...".
import { z } from 'zod';
import { type AggregateName, AGGREGATES } from '../aggregate/aggregates.js';
import { Grid, LARGEST_BOUND } from '../pyramid/grid.js';
import { columnsNamed } from '../records/csv.js';
import { largestEncodedBins } from '../tile/bins-codec.js';
import { fieldsOf, type Layer, RECORD_FORMATS } from './definition.js';
import { LEVELS_EXPECTED, parseLevels } from './levels.js';
import { LAYER_NAME, LAYER_NAME_EXPECTED, TOPIC_NAME, TOPIC_NAME_EXPECTED } from './names.js';

const MAX_BINS = 1024;
/** Leaves room under the 16 MiB that Cassandra takes in one write. */
const MAX_TILE_BYTES = 14 * 2 ** 20;

const AGGREGATE_NAMES = Object.keys(AGGREGATES) as [AggregateName];

const text = (pattern: RegExp, expected: string): z.ZodString => z.string(expected).regex(pattern, expected);

const FIELD_EXPECTED = 'a column, or a dotted path such as geometry.coordinates.0';
const field = z.union(
  [text(/\S/, FIELD_EXPECTED), z.int().min(0, FIELD_EXPECTED).transform(String)],
  FIELD_EXPECTED,
);

const source = z.strictObject(
  {
    topic: text(TOPIC_NAME, TOPIC_NAME_EXPECTED).optional(),
    format: z.enum(RECORD_FORMATS, RECORD_FORMATS.join(', ')).optional(),
    columns: z.array(field, 'a list of column names').min(1, 'a list of column names').optional(),
    delimiter: text(/^[,;|\t :]$/, 'a comma, semicolon, pipe, colon, tab or space').optional(),
  },
  'keys such as { topic: points, format: json }',
);

const levels = z
  .union([z.string(), z.number(), z.array(z.number())], LEVELS_EXPECTED)
  .transform((written) => parseLevels(String(written)))
  .pipe(z.array(z.number(), LEVELS_EXPECTED));

const value = z.strictObject(
  {
    aggregate: z.enum(AGGREGATE_NAMES, AGGREGATE_NAMES.join(', ')).default('count'),
    field: field.optional(),
  },
  'keys such as { aggregate: mean, field: magnitude }',
);

const BOUNDS_EXPECTED = 'auto, or [minX, minY, maxX, maxY] with each minimum below its maximum';
const bound = z.number().min(-LARGEST_BOUND, BOUNDS_EXPECTED).max(LARGEST_BOUND, BOUNDS_EXPECTED);
const box = z
  .tuple([bound, bound, bound, bound])
  .refine(([minX, minY, maxX, maxY]) => minX < maxX && minY < maxY, BOUNDS_EXPECTED);

const PROJECTION_EXPECTED = 'webmercator, or { type: linear, bounds: [minX, minY, maxX, maxY] }';
const projection = z.discriminatedUnion(
  'type',
  [
    z.strictObject({ type: z.literal('webmercator') }),
    z.strictObject({ type: z.literal('linear'), bounds: z.union([z.literal('auto'), box], BOUNDS_EXPECTED) }),
  ],
  PROJECTION_EXPECTED,
);

const BINS_EXPECTED = `a whole number from 1 to ${MAX_BINS}, or [width, height]`;
const side = z.int(BINS_EXPECTED).min(1, BINS_EXPECTED).max(MAX_BINS, BINS_EXPECTED);

/** Lets `projection: webmercator` stand for `projection: { type: webmercator }`. */
const shorthand = <T extends z.ZodType>(key: string, long: T): z.ZodType<z.output<T>, z.input<T> | string> =>
  z.preprocess(
    (written: z.input<T> | string) => (typeof written === 'string' ? { [key]: written } : written),
    long,
  );

const keys = z.strictObject(
  {
    name: text(LAYER_NAME, `text of ${LAYER_NAME_EXPECTED}`),
    description: z
      .string('text')
      .max(2000, 'at most 2,000 characters')
      .nullish()
      .transform((text) => text ?? ''),
    source: source.default({}),
    x: field,
    y: field,
    levels,
    value: shorthand('aggregate', value).default({ aggregate: 'count' }),
    projection: shorthand('type', projection).default({ type: 'webmercator' }),
    bins: z.union([side, z.tuple([side, side], BINS_EXPECTED)], BINS_EXPECTED).default(256),
  },
  'the keys name, x, y and levels',
);

/** A layer as it is written in a file or in code. */
export type LayerInput = z.input<typeof keys>;

/** The keys that each mapping takes, by its own key. */
export const KNOWN_KEYS: Partial<Record<string, string[]>> = {
  '': Object.keys(keys.shape),
  source: Object.keys(source.shape),
  value: Object.keys(value.shape),
  projection: ['type', 'bounds (if linear)'],
};

export const layerSchema = keys.transform(({ name, description, source, bins, ...rest }, context): Layer => {
  const definition = {
    ...rest,
    source: {
      ...source,
      topic: source.topic ?? name,
      format: source.format ?? (source.columns ? 'csv' : 'json'),
    },
    bins: typeof bins === 'number' ? [bins, bins] : bins,
  } as Layer['definition'];
  for (const [key, expected] of conflictsIn(definition)) {
    context.addIssue({ code: 'custom', path: key.split('.'), message: expected });
  }
  return { name, description, definition };
});

/** Keys that are fine alone, and wrong beside another. */
function* conflictsIn(definition: Layer['definition']): Generator<[key: string, expected: string]> {
  const { source, value, bins } = definition;
  if (value.aggregate === 'count' && value.field !== undefined) {
    yield ['value.field', 'no field, since count takes none; name another aggregate to use it'];
  }
  if (value.aggregate !== 'count' && value.field === undefined) {
    yield ['value.field', `the field to take the ${value.aggregate} of`];
  }
  for (const name of fieldsOf(definition)) {
    if (source.columns && columnsNamed(name, source.columns).length !== 1) {
      yield ['source.columns', `a list that names ${name} once`];
    }
  }
  const shape = { grid: new Grid({ type: 'webmercator' }, ...bins), aggregate: AGGREGATES[value.aggregate] };
  if (largestEncodedBins(shape) > MAX_TILE_BYTES) {
    yield [
      'bins',
      `fewer bins, since a full ${value.aggregate} tile of this size would pass ${MAX_TILE_BYTES / 2 ** 20} MiB`,
    ];
  }
}
