// The functions that trace lines or polygons in a raster.
import { type Figure, pathsOf } from '../../core/geometry/figure.js';
import type { BinRange, Bounds } from '../../core/pyramid/grid.js';
import { onPlane } from '../../core/pyramid/plane.js';
import { createRaster, inside, type Raster, widened } from '../../core/raster/raster.js';
import { contourCells, contours } from '../../core/terrain/contours.js';
import { vectorize } from '../../core/terrain/vectorize.js';
import { sum } from '../../support/arrays.js';
import { UsageError } from '../../support/errors.js';
import { type Call, checkCount, numberOf, placed } from './arguments.js';
import type { Checker, RasterFunction } from './function.js';
import { offThread } from './off-thread.js';
import { type Field, type Level, RIM, type EvaluationContext } from './plan.js';
import { rasterPass } from './raster-pass.js';

const POSITION_BYTES = 100;

interface Tracer {
  /**
   * Makes the raster that stands for the figures in pictures and in other expressions. Its input and its result both
   * include the rim.
   */
  cells: (raster: Raster) => Raster;
  here: (raster: Raster, bounds: Bounds) => Figure[];
  offThread: (raster: Raster, bounds: Bounds) => Promise<Figure[]>;
}

const boundsOf = (binRange: BinRange, { grid, z }: Level): Bounds => onPlane(grid).boundsOf(binRange, z);

function traced({ name, args: [layer] }: Call, checker: Checker, tracer: Tracer): Field {
  const source = checker.field(layer, RIM);
  const read = (binRange: BinRange, context: EvaluationContext): Raster =>
    context.trim(source(binRange, context), binRange);
  const field: Field = (binRange, context) =>
    inside(tracer.cells(read(widened(binRange, RIM), context)), RIM);
  const method = rasterPass(name, async ([raster], level) => {
    const table = await tracer.offThread(raster, boundsOf(level.hull, level));
    return { table, bytes: POSITION_BYTES * sum(table.flatMap(pathsOf).map(({ length }) => length)) };
  });
  field.drawing = {
    ofLevel: checker.passOnDemand([layer], method),
    ofBinRange(binRange, context) {
      try {
        return tracer.here(read(binRange, context), boundsOf(binRange, context));
      } catch (error) {
        throw error instanceof RangeError ? new UsageError(`${name}: ${error.message}`) : error;
      }
    },
  };
  return field;
}

export const TRACING_FUNCTIONS: Record<string, RasterFunction> = {
  contours(call, checker) {
    checkCount(call, 2, 3);
    const [interval, base] = call.args.slice(1).map(numberOf);
    const options = { interval, base };
    placed(call, () => contourCells(createRaster(0, 0), options));
    return traced(call, checker, {
      cells: (raster) => contourCells(raster, options),
      here: (raster, bounds) => contours(raster, bounds, options),
      offThread: (raster, bounds) => offThread('contours', raster, bounds, options),
    });
  },
  vectorize(call, checker) {
    checkCount(call, 1);
    return traced(call, checker, {
      cells: (raster) => raster,
      here: vectorize,
      offThread: (raster, bounds) => offThread('vectorize', raster, bounds),
    });
  },
};
