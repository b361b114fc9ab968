import type { Aggregate } from '../../core/aggregate/aggregate.js';
import { sum } from '../../core/aggregate/basic.js';
import type { TileShape } from '../../core/aggregate/bins.js';
import { withCount } from '../../core/aggregate/counted.js';
import { withDimensions } from '../../core/aggregate/dimensions.js';
import { Grid } from '../../core/pyramid/grid.js';
import { withAnalytics } from '../modules/analytics.js';
import { sketchOf } from '../modules/module-sketch.js';
import { requireModule } from '../modules/modules.js';
import { aggregateOf } from './aggregates/kinds.js';
import { type Definition, retracts } from './definition.js';

/** Whether the ends of long segments fade, which only counts and sums can do. */
export function fades({ index, value }: Definition<unknown>): boolean {
  return (
    index?.type === 'segment' && index.ends && (value.aggregate === 'count' || value.aggregate === 'sum')
  );
}

function ownAggregate(definition: Definition): Aggregate {
  const aggregate = aggregateOf(definition.value);
  // A faded count is no longer whole, and so is rounded like a sum.
  const { outputs, defaultOutput } = aggregate;
  const own = fades(definition) ? { ...sum, outputs, defaultOutput } : aggregate;
  return withDimensions(
    retracts(definition) ? { ...withCount(own), retracts: true } : own,
    definition.dimensions?.length ?? 0,
  );
}

/** Gives the shape for reading tiles, which needs no sketch and none of a module's code. */
export function shapeOf(definition: Definition): TileShape {
  const grid = new Grid(definition.projection, ...definition.bins);
  const own = ownAggregate(definition);
  const aggregate = own.sketch ? { ...own, sketch: undefined } : own;
  return { grid, aggregate: withAnalytics(aggregate, definition.module?.analytics ?? [], grid) };
}

/** Gives the shape for making and merging tiles. It throws if the layer's module has not been loaded. */
export function tilingShapeOf(definition: Definition): TileShape {
  const grid = new Grid(definition.projection, ...definition.bins);
  const own = ownAggregate(definition);
  if (!definition.module) return { grid, aggregate: own };
  const module = requireModule(definition.module);
  const aggregate = module.aggregate ? { ...own, sketch: sketchOf(module.aggregate) } : own;
  return { grid, aggregate: withAnalytics(aggregate, definition.module.analytics, grid, module) };
}

/** Gives the shape for merging stored tiles in a query. It needs a module only if the aggregate is the module's. */
export function mergingShapeOf(definition: Definition): TileShape {
  if (definition.value.aggregate === 'module') return tilingShapeOf(definition);
  const { grid, aggregate } = shapeOf(definition);
  return { grid, aggregate: { ...aggregate, sketch: ownAggregate(definition).sketch } };
}
