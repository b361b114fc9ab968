import { FULL_CIRCLE } from '../../core/geometry/shape.js';
import type { Bounds, Grid } from '../../core/pyramid/grid.js';
import type { Rejection } from '../../formats/fields/rejection.js';
import { type Tally, totalRecords } from '../../formats/records/tally.js';
import type { Definition } from '../../model/layer/definition.js';
import { messageOf } from '../../support/errors.js';

/** Zones reach the poles, which Web Mercator does not. */
const GLOBE: Bounds = [-180, -90, 180, 90];
/**
 * From this share of points off the map, a warning asks whether x and y are swapped. It is low, since swapped points
 * leave the map only where their longitude is beyond 85 degrees.
 */
const SUSPECT_SHARE = 0.25;

/** Gives the box in which a layer's points may lie. */
export function boundsOf({ zones }: Definition, grid: Grid): Bounds {
  return zones ? GLOBE : grid.bounds;
}

export function outOfBounds(definition: Definition, grid: Grid, x: number, y: number): Rejection {
  const bounds = boundsOf(definition, grid);
  const [minX, minY, maxX, maxY] = bounds;
  const fitsIfSwapped = y >= minX && x >= minY && y <= maxX && x <= maxY;
  const isProjected =
    definition.projection.type !== 'linear' && Math.max(Math.abs(x), Math.abs(y)) > FULL_CIRCLE;
  const runsTo360 =
    definition.projection.type !== 'linear' && x > maxX && x <= FULL_CIRCLE && y >= minY && y <= maxY;
  const hint = fitsIfSwapped
    ? '; are x and y swapped?'
    : runsTo360
      ? '; for longitudes up to 360, compute x as if(lon > 180, lon - 360, lon)'
      : isProjected
        ? '; if these are not degrees, set crs'
        : '';
  return { reason: 'out-of-bounds', detail: `(${x}, ${y}) lies outside [${bounds.join(', ')}]${hint}` };
}

export function moduleError(error: unknown): Rejection {
  return { reason: 'module-error', detail: messageOf(error).slice(0, 500) };
}

/** Says what to check when many of a layer's records lie off the map. */
export function misplacementHint({ projection, crs }: Definition, tally: Tally): string | undefined {
  const outside = tally.rejected['out-of-bounds'] ?? 0;
  const total = totalRecords(tally);
  if (
    projection.type === 'linear' ||
    outside === 0 ||
    outside < SUSPECT_SHARE * (total - (tally.filtered ?? 0))
  )
    return undefined;
  const share = Math.round((100 * outside) / total);
  return `${share}% of the records lie off the map; x and y may be swapped (x is the ${crs ? 'easting' : 'longitude'}), or crs may be wrong`;
}

export function tombstoneWarning({ entities }: Definition): string {
  return `tombstones are counted and passed over, since entities.id is ${String(entities?.id)}; they delete only where it is $key or $key.PATH, without source.each`;
}
