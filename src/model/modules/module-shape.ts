import { z } from 'zod';
import type { TilingModule } from './api.js';
import { sketchOf } from './module-sketch.js';

const code = z.custom((value) => typeof value === 'function', 'expected a function');
const analytics = (key: string): z.ZodType =>
  z.record(z.string(), z.strictObject({ combine: z.enum(['sum', 'min', 'max']), [key]: code })).optional();

const SHAPE = z.strictObject({
  parse: code.optional(),
  index: code.optional(),
  aggregate: z
    .strictObject({
      schema: z.union([z.string(), z.object()]),
      outputs: z.array(z.string().min(1)).min(1),
      valueOfRecord: code.optional(),
      empty: code,
      add: code,
      merge: code,
      finish: code,
      words: code.optional(),
    })
    .optional(),
  dataAnalytics: analytics('ofRecord'),
  tileAnalytics: analytics('ofTile'),
});

export function checkedModule(exported: unknown): TilingModule<unknown> {
  const issue = SHAPE.safeParse(exported).error?.issues[0];
  if (issue) throw new Error(`${['its default export', ...issue.path].join('.')}: ${issue.message}`);
  const module = exported as TilingModule<unknown>;
  if (module.aggregate) sketchOf(module.aggregate);
  return module;
}
