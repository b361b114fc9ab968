import { z } from 'zod';
import type { AggregateKind } from './aggregates/kind.js';
import { type BuiltInValue, KINDS, type WrittenValue } from './aggregates/kinds.js';
import * as types from './key-types.js';

const EXPECTED = 'keys such as { aggregate: mean, field: magnitude }';

function schemaOf([name, kind]: [
  string,
  AggregateKind<z.ZodRawShape, object>,
]): z.core.$ZodTypeDiscriminable {
  const aggregate = name === 'count' ? z.literal(name).default(name) : z.literal(name);
  const keys = types.mapping({ aggregate, ...kind.keys(types) }, EXPECTED);
  return kind.complete ? keys.transform((written) => kind.complete?.(written)) : keys;
}

const [first, ...others] = Object.entries(KINDS).map(schemaOf);

export const valueSchema = types.shorthand(
  'aggregate',
  z.discriminatedUnion('aggregate', [first, ...others], {
    error: ({ input }) =>
      typeof input === 'object' && !Array.isArray(input) ? Object.keys(KINDS).join(', ') : EXPECTED,
  }),
) as z.ZodType<BuiltInValue, WrittenValue | string>;
