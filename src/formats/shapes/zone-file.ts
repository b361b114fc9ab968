import { crossesInDoubt } from '../../core/geometry/antimeridian.js';
import { boundsOf, FULL_CIRCLE, type Plane, type Position, type Shape } from '../../core/geometry/shape.js';
import type { NamedPolygons } from '../../core/zones/polygon-zones.js';
import { groupBy } from '../../support/arrays.js';
import { messageOf, quote, UsageError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { numberIn } from '../fields/number-text.js';
import { fileError } from '../files/byte-source.js';
import { columnsNamed } from '../records/csv.js';
import { shown } from '../records/limits.js';
import { type Feature, type Features, unionOf } from './feature.js';
import { featuresOfJson } from './geojson.js';
import { assumedCrs, shapePlacer } from './placed-shapes.js';
import { readFeatures } from './shape-file-formats.js';
import { featuresOfWkt } from './wkt.js';

export type NamedShape = Shape & NamedPolygons;

export interface ZoneFile {
  file: string;
  /** The property that names a zone. By default that is its record's number, from 0. */
  id?: string;
  /** The shapefile to read from an archive, or the object to read from a topology. */
  layer?: string;
  /** A coordinate system that overrides the file's own. */
  crs?: string;
}

function nameOf({ id: own, properties }: Feature, id: string): string {
  const all = own === undefined ? properties : { id: own, ...properties };
  const keys = Object.keys(all);
  const found = columnsNamed(id, keys);
  if (found.length !== 1)
    throw new Error(
      `of its own properties, no one is named ${quote(id)}; it has ${keys.slice(0, 40).map(quote).join(', ') || 'none'}`,
    );
  const name = all[keys[found[0]]];
  if (typeof name === 'number' && Math.abs(name) > Number.MAX_SAFE_INTEGER)
    throw new Error(`its ${id} has more digits than a number keeps; write it as text`);
  if (
    typeof name === 'number' ||
    typeof name === 'boolean' ||
    (typeof name === 'string' && name.trim() !== '')
  )
    return String(name).trim();
  throw new Error(`its ${id} is ${shown(name)}; expected a name`);
}

/** A shape, with the corners of its parts' bounding boxes before any jump at the antimeridian was undone. */
type Drawn = NamedShape & { corners: Position[]; isDoubtful: boolean };

function drawnShapes(
  { features, crs }: Features,
  { id, crs: given }: ZoneFile,
  plane: Plane | undefined,
): Drawn[] {
  const lines: Position[][] = [];
  const place = shapePlacer({
    crs: given ?? crs ?? assumedCrs(features, plane),
    plane,
    onLine: (line) => lines.push(line),
  });
  return features.flatMap((feature, record) => {
    if (!feature) return [];
    try {
      const shape = { name: id === undefined ? String(record) : nameOf(feature, id), ...place(feature) };
      const own = lines.splice(0);
      const corners = own.map(boundsOf).flatMap(([west, south, east, north]): Position[] => [
        [west, south],
        [east, north],
      ]);
      return [{ ...shape, corners, isDoubtful: own.some(crossesInDoubt) }];
    } catch (error) {
      throw new Error(`record ${record}: ${messageOf(error)}`, { cause: error });
    }
  });
}

function checkedShapes(
  features: Features,
  source: ZoneFile,
  plane: Plane | undefined,
  logger?: Pick<Logger, 'warn'>,
): Drawn[] {
  const { file } = source;
  const shapes = drawnShapes(features, source, plane);
  if (shapes.every(({ polygons, lines }) => polygons.length + lines.length === 0))
    throw new Error('it holds no shape');
  const [west, south, east, north] = boundsOf(shapes.flatMap(({ corners }) => corners));
  if (!plane && Math.max(-south, north) > 91 && Math.max(-west, east) <= 90)
    throw new Error(`its latitudes run from ${south} to ${north}; are x and y swapped?`);
  if (shapes.some(({ isDoubtful }) => isDoubtful))
    logger?.warn(
      `${file}: an edge of over 180 degrees is taken the short way, across the antimeridian; to go the long way, give it a corner between`,
    );
  return shapes;
}

function namedShapes(shapes: Drawn[], { file, id }: ZoneFile, logger?: Logger): NamedShape[] {
  const [west, , east] = boundsOf(shapes.flatMap(({ corners }) => corners));
  const byName = groupBy(shapes, ({ name }) => name);
  const shared = [...byName].find(([, { length }]) => length > 1);
  if (shared)
    logger?.warn(`${file}: records with the same ${String(id)}, such as ${quote(shared[0])}, make one zone`);
  const overhangs = ({ corners }: Drawn): boolean =>
    east - west > FULL_CIRCLE && corners.some(([x]) => Math.abs(x) > 180);
  return [...byName].map(([name, parts]) => ({
    name,
    ...unionOf(parts),
    overhangs: parts.some(overhangs) || undefined,
  }));
}

/** Reads the shapes of a file. They are in degrees, unless they are for a linear layer. */
export async function readZoneFile(
  source: ZoneFile,
  plane: Plane | undefined,
  logger?: Logger,
): Promise<NamedShape[]> {
  try {
    return namedShapes(
      checkedShapes(await readFeatures(source.file, source.layer, logger), source, plane, logger),
      source,
      logger,
    );
  } catch (error) {
    throw new UsageError(fileError(source.file, error).message, { cause: error });
  }
}

/** Reads shapes in file order. Each shape's value is the number in its property `id`, or 1 if no `id` is given. */
export async function readValuedShapes(
  source: ZoneFile,
  plane: Plane | undefined,
  logger: Logger,
): Promise<(Shape & { value: number })[]> {
  const { file, id, layer } = source;
  try {
    const shapes = checkedShapes(await readFeatures(file, layer, logger), source, plane, logger);
    return shapes.map((shape) => {
      const value = id === undefined ? 1 : numberIn(shape.name);
      if (Number.isFinite(value)) return { ...shape, value };
      throw new Error(`its ${String(id)} is ${quote(shape.name)}; expected a number`);
    });
  } catch (error) {
    throw new UsageError(fileError(file, error).message, { cause: error });
  }
}

export function shapeOfWkt(wkt: string, plane: Plane | undefined): Shape {
  return unionOf(checkedShapes(featuresOfWkt(wkt), { file: '' }, plane));
}

/** Merges all the features of parsed GeoJSON into one shape. */
export function shapeOfGeoJson(json: unknown, plane: Plane | undefined, logger: Pick<Logger, 'warn'>): Shape {
  try {
    return unionOf(checkedShapes(featuresOfJson(json), { file: 'the GeoJSON' }, plane, logger));
  } catch (error) {
    throw new UsageError(`the GeoJSON: ${messageOf(error)}`, { cause: error });
  }
}
