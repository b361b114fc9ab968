// The functions that join the non-empty bins of a layer into triangles, or part the map between them.
import type { Figure } from '../../core/geometry/figure.js';
import { onPlane } from '../../core/pyramid/plane.js';
import { emptyWindow, overlapOf, paste } from '../../core/raster/raster.js';
import { nearestValues } from '../../core/surface/nearest.js';
import { placesOf } from '../../core/surface/space.js';
import { drawMesh, meshOrRefuse } from '../../core/surface/tin.js';
import { type Call, checkCount } from './arguments.js';
import type { Checker, RasterFunction } from './function.js';
import { latticeOf } from './level-geometry.js';
import { offThread } from './off-thread.js';
import type { Field, Level } from './plan.js';
import { type FoundPoints, pointSurvey, surfaceAround } from './point-pass.js';

const ON_MAP = { frame: 'map', most: 200_000 } as const;
const FIGURE_BYTES = 1000;

function triangles(call: Call, checker: Checker, isFlat: boolean): Field {
  checkCount(call, 1);
  const survey = checker.survey(
    call.args,
    pointSurvey(call.name, ON_MAP, async ({ points, hull }) => ({
      table: meshOrRefuse(await offThread('triangulate', points)),
      extent: hull,
    })),
  );
  return (window, scene) => {
    const mesh = scene.tableOf(survey);
    return mesh ? drawMesh(mesh, latticeOf(scene, window, 'map'), isFlat) : emptyWindow(window);
  };
}

function withFigures(
  field: Field,
  call: Call,
  checker: Checker,
  draw: (found: FoundPoints, level: Level) => Promise<Figure[]>,
): Field {
  const method = pointSurvey(call.name, ON_MAP, async (found, level) => {
    const table = await draw(found, level);
    return { table, bytes: FIGURE_BYTES * table.length };
  });
  return Object.assign(field, { drawing: { ofLevel: checker.surveyOnDemand(call.args, method) } });
}

export const MESH_FUNCTIONS: Record<string, RasterFunction> = {
  tin: (call, checker) => triangles(call, checker, false),
  delaunay: (call, checker) =>
    withFigures(triangles(call, checker, true), call, checker, ({ points }) => offThread('delaunay', points)),
  voronoi(call, checker) {
    checkCount(call, 1);
    const survey = checker.survey(
      call.args,
      pointSurvey(call.name, ON_MAP, (found, level) => {
        const extent = surfaceAround(found, level);
        const values = Float64Array.from(found.points, ({ value }) => value);
        return { table: { places: placesOf(found.points, false), values, extent }, extent };
      }),
    );
    const field: Field = (window, scene) => {
      const table = scene.tableOf(survey);
      const part = table && overlapOf(window, table.extent);
      if (!part) return emptyWindow(window);
      const raster = nearestValues(table.places, table.values, latticeOf(scene, part, 'map'));
      return paste(raster, emptyWindow(window), part.left - window.left, part.top - window.top);
    };
    return withFigures(field, call, checker, (found, level) =>
      offThread('voronoi', found.points, onPlane(level.grid).boundsOf(surfaceAround(found, level), level.z)),
    );
  },
};
