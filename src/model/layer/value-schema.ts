import { z } from 'zod';
import { SERIES_MEMBERS } from '../../core/aggregate/aggregates.js';
import { WORD_ORDERS } from '../../core/aggregate/top-words.js';
import { base, fieldName, mapping, oneOf, shorthand, wholeNumber } from './key-types.js';

const MOST_NAMES = 200;
const EXPECTED = 'keys such as { aggregate: mean, field: magnitude }';
const NAMES_EXPECTED = `a list of 1 to ${MOST_NAMES} names`;
const SHARES_EXPECTED = 'a list of up to 20 numbers from 0 to 1';

const names = z
  .array(
    z
      .union([z.string().trim().min(1, NAMES_EXPECTED), z.number(), z.boolean()], NAMES_EXPECTED)
      .transform(String),
    NAMES_EXPECTED,
  )
  .min(1, NAMES_EXPECTED)
  .max(MOST_NAMES, NAMES_EXPECTED);
const share = z.number(SHARES_EXPECTED).min(0, SHARES_EXPECTED).max(1, SHARES_EXPECTED);
const minCount = wholeNumber(1, 2 ** 31).optional();
const field = fieldName.optional();

const KINDS = [
  mapping({ aggregate: z.literal('count').default('count'), field }, EXPECTED),
  mapping({ aggregate: z.enum(['sum', 'min', 'max', 'stats', 'distinct']), field }, EXPECTED),
  mapping({ aggregate: z.literal('mean'), field, minCount }, EXPECTED),
  mapping({ aggregate: z.literal('latest'), field, time: field }, EXPECTED),
  mapping({ aggregate: z.literal('log-sum'), field, base: base.optional() }, EXPECTED),
  mapping(
    {
      aggregate: z.literal('series'),
      of: oneOf(SERIES_MEMBERS).optional(),
      fields: names.optional(),
      key: field,
      keys: names.optional(),
      field,
      base: base.optional(),
      minCount,
    },
    EXPECTED,
  ).transform((value) => ({ ...value, of: value.of ?? ((value.fields ?? value.field) ? 'sum' : 'count') })),
  mapping({ aggregate: z.literal('categories'), field, categories: names }, EXPECTED),
  mapping(
    {
      aggregate: z.literal('top'),
      field,
      n: wholeNumber(1, 1000).default(10),
      keep: wholeNumber(1, 50_000).optional(),
      order: oneOf(WORD_ORDERS).default('most'),
    },
    EXPECTED,
  ).transform((value) => ({ ...value, keep: value.keep ?? Math.max(100, 10 * value.n) })),
  mapping(
    {
      aggregate: z.literal('quantiles'),
      field,
      quantiles: z
        .array(share, SHARES_EXPECTED)
        .min(1, SHARES_EXPECTED)
        .max(20, SHARES_EXPECTED)
        .default([0.5, 0.9, 0.99]),
    },
    EXPECTED,
  ),
] as const;

const AGGREGATE_EXPECTED =
  'count, sum, min, max, mean, stats, latest, log-sum, series, categories, top, distinct, quantiles';

export const valueSchema = shorthand(
  'aggregate',
  z.discriminatedUnion('aggregate', KINDS, {
    error: ({ input }) =>
      typeof input === 'object' && !Array.isArray(input) ? AGGREGATE_EXPECTED : EXPECTED,
  }),
);
