import type { FastifyInstance } from 'fastify';
import { planeOf } from '../../model/layer/definition.js';
import { AreaSummariser, type SummaryOptions } from '../../read/query/area-summary.js';
import { UsageError } from '../../support/errors.js';
import type { TaskOptions } from '../../support/task.js';
import type { ServerContext } from './context.js';
import { LAYER_PARAMS, type LayerRequest, objectOf } from './parameters.js';
import { readPostedShape } from './posted-shape.js';
import { OUTPUT_PARAMETER, STEP_PARAMETER, TIME_PARAMETER } from './requested-view.js';

/** The most reads that one summary may make. A read is one block of tiles in one slice. */
const MOST_READS = 2000;

export function summaryRoute(app: FastifyInstance, { layers }: ServerContext): void {
  const level = {
    type: 'integer',
    description: 'By default the deepest at which the shape is not too large',
  };
  app.post<LayerRequest<Omit<SummaryOptions, keyof TaskOptions>> & { Body?: Buffer }>(
    '/layers/:name/summary',
    {
      config: { onlyReads: true },
      schema: {
        summary: 'Statistics of a grid layer inside the posted GeoJSON',
        params: LAYER_PARAMS,
        querystring: objectOf({ ...OUTPUT_PARAMETER, ...TIME_PARAMETER, ...STEP_PARAMETER, level }),
      },
    },
    async ({ params: { name }, query: { output, time, every, level }, body = Buffer.alloc(0) }, reply) => {
      const { reader } = await layers.find(name);
      const left = new AbortController();
      reply.raw.once('close', () => left.abort(new UsageError('the client has left')));
      const summariser = new AreaSummariser(
        reader,
        { output, time, every, level, signal: left.signal },
        MOST_READS,
      );
      const plane = planeOf(reader.generation.definition);
      const { shape, warnings } = await readPostedShape({ body, plane });
      const summary = await summariser.summarise(shape);
      await summariser.view.checkStillStored();
      return warnings.length > 0 ? { ...summary, warnings } : summary;
    },
  );
}
