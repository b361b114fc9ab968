// The entry point of the worker threads that run the analyses that would block a server.
import { move, transferableSymbol, valueSymbol } from 'piscina';
import { idw } from '../../core/surface/idw.js';
import { krige, krigingVariance } from '../../core/surface/kriging.js';
import { fitKriging } from '../../core/surface/kriging-fit.js';
import { delaunay, voronoi } from '../../core/surface/tessellation.js';
import { triangulate } from '../../core/surface/tin.js';
import { contours } from '../../core/terrain/contours.js';
import { costDistance } from '../../core/terrain/cost-distance.js';
import { fillSinks } from '../../core/terrain/fill-sinks.js';
import { flowAccumulation } from '../../core/terrain/flow-accumulation.js';
import { flowDirection } from '../../core/terrain/flow-direction.js';
import { regions } from '../../core/terrain/regions.js';
import { vectorize } from '../../core/terrain/vectorize.js';
import { viewshed } from '../../core/terrain/viewshed.js';
import { buffersIn } from './buffers.js';

const ANALYSES = {
  ...{ idw, fitKriging, krige, krigingVariance, triangulate, delaunay, voronoi },
  ...{ contours, costDistance, fillSinks, flowAccumulation, flowDirection, regions, vectorize, viewshed },
};

export type Analyses = typeof ANALYSES;

export default function analyse({ name, args }: { name: keyof Analyses; args: unknown[] }): unknown {
  const result = (ANALYSES[name] as (...args: unknown[]) => object)(...args);
  return move({ [valueSymbol]: result, [transferableSymbol]: buffersIn([result]) });
}
