import type { FastifyInstance } from 'fastify';
import { planeOf } from '../../model/layer/definition.js';
import { AreaSummariser, MOST_READS, type SummaryOptions } from '../../read/query/area-summary.js';
import type { TaskOptions } from '../../support/task.js';
import type { ServerContext } from './context.js';
import { markOverflowed } from './overflow.js';
import { LAYER_PARAMS, type LayerRequest, objectOf } from './parameters.js';
import { readPostedShape } from './posted-shape.js';
import {
  BY_PARAMETER,
  OUTPUT_PARAMETER,
  STEP_PARAMETER,
  TIME_PARAMETER,
  WHERE_PARAMETER,
} from './requested-view.js';
import { signalOfLeaving } from './responses.js';

export function summaryRoute(app: FastifyInstance, { layers }: ServerContext): void {
  const level = {
    type: 'integer',
    description: 'By default the deepest at which the shape is not too large',
  };
  app.post<
    LayerRequest<Omit<SummaryOptions, keyof TaskOptions | 'groupBy'> & { by?: string }> & { Body?: Buffer }
  >(
    '/layers/:name/summary',
    {
      config: { onlyReads: true },
      schema: {
        summary: 'Statistics of a grid layer inside the posted GeoJSON',
        params: LAYER_PARAMS,
        querystring: objectOf({
          ...OUTPUT_PARAMETER,
          ...TIME_PARAMETER,
          ...WHERE_PARAMETER,
          ...BY_PARAMETER,
          ...STEP_PARAMETER,
          level,
        }),
      },
    },
    async ({ params: { name }, query, body = Buffer.alloc(0) }, reply) => {
      const { reader } = await layers.find(name);
      const { output, time, every, level, where, by: groupBy } = query;
      const summariser = new AreaSummariser(
        reader,
        { output, time, every, level, where, groupBy, signal: signalOfLeaving(reply) },
        MOST_READS,
      );
      const plane = planeOf(reader.generation.definition);
      const { shape, warnings } = await readPostedShape({ body, plane });
      const summary = await summariser.summarise(shape);
      await summariser.view.checkStillStored();
      markOverflowed(reply, summary.overflowed);
      return warnings.length > 0 ? { ...summary, warnings } : summary;
    },
  );
}
