// The metadata.json of an Aperture tile set.
import { z } from 'zod';
import { type Bounds, Grid, type Projection } from '../../core/pyramid/grid.js';
import { numberIn } from '../../formats/fields/number-text.js';
import type { Definition } from '../../model/layer/definition.js';

const number = z.union([z.number(), z.string().transform(numberIn)]).pipe(z.number());

/**
 * The keys that both of Aperture's metadata layouts spell alike. Levels and sizes are taken from the tiles themselves.
 */
const METADATA = z.object({
  description: z.string().nullish(),
  projection: z.enum(['EPSG:4326', 'EPSG:900913', 'EPSG:3857']),
  scheme: z.literal('TMS').optional(),
  bounds: z.tuple([number, number, number, number]),
});

export function parseMetadata(text: string): { description: string; projection: Projection } {
  const { data, error } = METADATA.safeParse(JSON.parse(text));
  if (error) throw new Error(`${error.issues[0].path.join('.')}: ${error.issues[0].message}`);
  const description = (data.description ?? '').slice(0, 2000);
  if (data.projection !== 'EPSG:4326') return { description, projection: { type: 'webmercator' } };
  const [minX, minY, maxX, maxY] = data.bounds;
  // A plot of one field has no height.
  const bounds: Bounds = [minX, minY, maxX, maxY === minY ? minY + 1 : maxY];
  if (![maxX - minX, bounds[3] - minY].every((side) => side > 0 && side < Infinity))
    throw new Error('bounds: expected each minimum below its maximum, by a finite distance');
  return { description, projection: { type: 'linear', bounds } };
}

export function metadataOf(
  name: string,
  description: string,
  { projection, bins, levels }: Definition,
  meta: object,
): object {
  return {
    version: '1.0',
    name,
    description,
    tilesizex: bins[0],
    tilesizey: bins[1],
    scheme: 'TMS',
    projection: projection.type === 'linear' ? 'EPSG:4326' : 'EPSG:900913',
    zoomlevels: levels,
    bounds: new Grid(projection, 1, 1).bounds,
    meta,
  };
}
