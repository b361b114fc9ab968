import type { FastifyInstance } from 'fastify';
import { BBOX_EXPECTED, parseBbox } from '../../model/layer/bbox.js';
import { readBreakdown } from '../../read/query/breakdown.js';
import { dimensionsText } from '../../read/query/dimension-filter.js';
import { overflowedIn } from '../../read/query/layer-reader.js';
import { UsageError } from '../../support/errors.js';
import type { ServerContext } from './context.js';
import { markOverflowed } from './overflow.js';
import { LAYER_PARAMS, type LayerRequest, objectOf, parsed, textParameter } from './parameters.js';
import { OUTPUT_PARAMETER, readingOf, VIEW_QUERY, type ViewQuery } from './requested-view.js';
import { signalOfLeaving } from './responses.js';

type BreakdownRequest = LayerRequest<ViewQuery & { by?: string; bbox?: string }>;

const schema = {
  summary: 'The number of records with each value of a dimension, and their aggregate',
  params: LAYER_PARAMS,
  querystring: objectOf({
    by: textParameter('The dimension whose values are listed. It must be given'),
    bbox: textParameter('Only the bins whose centres lie in W,S,E,N, or the zones whose boxes overlap it'),
    ...OUTPUT_PARAMETER,
    ...VIEW_QUERY,
  }),
};

export function breakdownRoute(app: FastifyInstance, context: ServerContext): void {
  app.get<BreakdownRequest>('/layers/:name/breakdown', { schema }, async ({ params, query }, reply) => {
    const { by: groupBy, time, where, since, output } = query;
    const { reader, loader } = readingOf(context, await context.layers.find(params.name), {
      time,
      where,
      since,
    });
    if (groupBy === undefined) throw new UsageError(`by is missing; ${dimensionsText(reader)}`);
    const bbox = parsed('bbox', query.bbox, parseBbox, BBOX_EXPECTED);
    const options = { groupBy, bbox, time, output, signal: signalOfLeaving(reply) };
    const rows = await readBreakdown(reader, options, loader);
    markOverflowed(reply, overflowedIn(reader, groupBy));
    return rows;
  });
}
