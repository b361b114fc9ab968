// The functions that join the non-empty bins of a layer into triangles, or divide the map among them.
import type { Figure } from '../../core/geometry/figure.js';
import { onPlane } from '../../core/pyramid/plane.js';
import { emptyRasterOver, overlapOf, paste } from '../../core/raster/raster.js';
import { nearestValues } from '../../core/surface/nearest.js';
import { placesOf } from '../../core/surface/space.js';
import { drawMesh, meshOrRefuse } from '../../core/surface/tin.js';
import { type Call, checkCount } from './arguments.js';
import type { Checker, RasterFunction } from './function.js';
import { latticeOf } from './level-geometry.js';
import { offThread } from './off-thread.js';
import type { Field, Level } from './plan.js';
import { type FoundPoints, pointPass, surfaceAround } from './point-pass.js';

const ON_MAP = { frame: 'map', most: 200_000 } as const;
const FIGURE_BYTES = 1000;

function triangles(call: Call, checker: Checker, isFlat: boolean): Field {
  checkCount(call, 1);
  const pass = checker.pass(
    call.args,
    pointPass(call.name, ON_MAP, async ({ points, hull }) => ({
      table: meshOrRefuse(await offThread('triangulate', points)),
      extent: hull,
    })),
  );
  return (binRange, context) => {
    const mesh = context.tableOf(pass);
    return mesh ? drawMesh(mesh, latticeOf(context, binRange, 'map'), isFlat) : emptyRasterOver(binRange);
  };
}

function withFigures(
  field: Field,
  call: Call,
  checker: Checker,
  draw: (found: FoundPoints, level: Level) => Promise<Figure[]>,
): Field {
  const method = pointPass(call.name, ON_MAP, async (found, level) => {
    const table = await draw(found, level);
    return { table, bytes: FIGURE_BYTES * table.length };
  });
  return Object.assign(field, { drawing: { ofLevel: checker.passOnDemand(call.args, method) } });
}

export const MESH_FUNCTIONS: Record<string, RasterFunction> = {
  tin: (call, checker) => triangles(call, checker, false),
  delaunay: (call, checker) =>
    withFigures(triangles(call, checker, true), call, checker, ({ points }) => offThread('delaunay', points)),
  voronoi(call, checker) {
    checkCount(call, 1);
    const pass = checker.pass(
      call.args,
      pointPass(call.name, ON_MAP, (found, level) => {
        const extent = surfaceAround(found, level);
        const values = Float64Array.from(found.points, ({ value }) => value);
        return { table: { places: placesOf(found.points, false), values, extent }, extent };
      }),
    );
    const field: Field = (binRange, context) => {
      const table = context.tableOf(pass);
      const part = table && overlapOf(binRange, table.extent);
      if (!part) return emptyRasterOver(binRange);
      const raster = nearestValues(table.places, table.values, latticeOf(context, part, 'map'));
      return paste(raster, emptyRasterOver(binRange), part.left - binRange.left, part.top - binRange.top);
    };
    return withFigures(field, call, checker, (found, level) =>
      offThread('voronoi', found.points, onPlane(level.grid).boundsOf(surfaceAround(found, level), level.z)),
    );
  },
};
