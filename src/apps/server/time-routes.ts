import type { FastifyInstance } from 'fastify';
import { findOutput } from '../../core/aggregate/aggregate.js';
import { overflowedIn } from '../../read/query/layer-reader.js';
import { readTimeline } from '../../read/query/timeline.js';
import type { ServerContext } from './context.js';
import { markOverflowed } from './overflow.js';
import { LAYER_PARAMS, type LayerRequest, objectOf } from './parameters.js';
import {
  OUTPUT_PARAMETER,
  readingOf,
  SMOOTH_PARAMETER,
  STEP_PARAMETER,
  VIEW_QUERY,
  type ViewQuery,
} from './requested-view.js';
import { levelFor, MAX_ZOOM } from './tile-query.js';

export function timeRoutes(app: FastifyInstance, context: ServerContext): void {
  app.get<LayerRequest<ViewQuery & { every?: string }>>(
    '/layers/:name/timeline',
    {
      schema: {
        summary: "A layer's totals over time",
        params: LAYER_PARAMS,
        querystring: objectOf({ ...OUTPUT_PARAMETER, ...VIEW_QUERY, ...STEP_PARAMETER }),
      },
    },
    async ({ params: { name }, query }, reply) => {
      const { reader: own, loader } = readingOf(context, await context.layers.find(name), query);
      // A derived layer shows its input's timeline, because its own would need the layer computed for every step.
      const reader = own.sources.find(({ time }) => time) ?? own;
      const chosen = findOutput(reader.shape.aggregate, reader === own ? query.output : undefined);
      const steps = await readTimeline(reader, { ...query, output: chosen }, loader);
      return { output: chosen.name, steps, ...markOverflowed(reply, overflowedIn(reader)) };
    },
  );

  const zoom = { type: 'integer', minimum: 0, maximum: MAX_ZOOM };
  app.get<LayerRequest<ViewQuery & { zoom: number }>>(
    '/layers/:name/spreads',
    {
      schema: {
        summary: "What a zoom's colour scales are made from at some time, for each output with a value",
        params: LAYER_PARAMS,
        querystring: {
          ...objectOf({ zoom, ...OUTPUT_PARAMETER, ...VIEW_QUERY, ...SMOOTH_PARAMETER }),
          required: ['zoom'],
        },
      },
    },
    async ({ params: { name }, query }, reply) => {
      const snapshot = await context.layers.find(name);
      const { reader, view, loader } = readingOf(context, snapshot, query);
      const spreads = await context.spreads.of(reader, view, levelFor(snapshot, query.zoom), loader);
      return { ...markOverflowed(reply, overflowedIn(reader)), ...spreads };
    },
  );
}
