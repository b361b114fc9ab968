// Reads GeoJSON and TopoJSON, and validates only the parts that are used.
import { feature as featuresOfTopology } from 'topojson-client';
import type { Topology } from 'topojson-specification';
import { CRS84, crsNamed } from '../../core/crs/crs-names.js';
import type { Position, Shape } from '../../core/geometry/shape.js';
import { isIndex } from '../../support/arrays.js';
import { messageOf, quote } from '../../support/errors.js';
import { shown } from '../records/limits.js';
import { checkDepth, type Feature, type Features, unionOf } from './feature.js';

const GEOMETRY_EXPECTED = 'a Point, LineString or Polygon, a Multi of one of those, or a GeometryCollection';
const LISTS_AROUND_ARCS = new Map<unknown, number>(
  Object.entries({ LineString: 1, MultiLineString: 2, Polygon: 2, MultiPolygon: 3 }),
);

type Json = Partial<Record<string, unknown>>;

function objectOf(value: unknown, what: string): Json {
  if (typeof value === 'object' && value !== null && !Array.isArray(value)) return value;
  throw new Error(`${what} is ${shown(value)}; expected an object`);
}

function listOf<T>(value: unknown, read: (item: unknown, index: number) => T): T[] {
  if (Array.isArray(value)) return value.map(read);
  throw new Error(`${shown(value)} stands where a list is expected`);
}

function positionOf(value: unknown): Position {
  const [x, y] = Array.isArray(value) ? (value as unknown[]) : [];
  if (Number.isFinite(x) && Number.isFinite(y)) return [x, y] as Position;
  throw new Error(`a position is ${shown(value)}; expected two numbers`);
}

const lineOf = (value: unknown): Position[] => listOf(value, positionOf);
const linesOf = (value: unknown): Position[][] => listOf(value, lineOf);

export function shapesOf(geometry: unknown, depth = 0): Shape {
  if (geometry === null) return { polygons: [], lines: [] };
  const { type, coordinates, geometries } = objectOf(geometry, 'the geometry');
  switch (type) {
    case 'Point':
      return { polygons: [], lines: [[positionOf(coordinates)]] };
    case 'MultiPoint':
      return { polygons: [], lines: lineOf(coordinates).map((position) => [position]) };
    case 'LineString':
      return { polygons: [], lines: [lineOf(coordinates)] };
    case 'MultiLineString':
      return { polygons: [], lines: linesOf(coordinates) };
    case 'Polygon':
      return { polygons: [linesOf(coordinates)], lines: [] };
    case 'MultiPolygon':
      return { polygons: listOf(coordinates, linesOf), lines: [] };
    case 'GeometryCollection':
      checkDepth(depth);
      return unionOf(listOf(geometries, (part) => shapesOf(part, depth + 1)));
    default:
      throw new Error(`the type is ${shown(type)}; expected ${GEOMETRY_EXPECTED}`);
  }
}

function featureOf(value: unknown, index: number): Feature {
  try {
    const { type, id, properties, geometry } = objectOf(value, 'it');
    if (type !== 'Feature') return { properties: {}, ...shapesOf(value) };
    return { id, properties: objectOf(properties ?? {}, 'properties'), ...shapesOf(geometry) };
  } catch (error) {
    throw new Error(`feature ${index}: ${messageOf(error)}`, { cause: error });
  }
}

function crsOf({ crs }: Json): string | undefined {
  if (crs === undefined || crs === null) return undefined;
  const name = objectOf(objectOf(crs, 'crs').properties, 'crs.properties').name;
  if (typeof name !== 'string') throw new Error(`crs is ${shown(crs)}; expected one with a name`);
  return CRS84.test(name) ? undefined : crsNamed(name);
}

export function chooseLayer(names: string[], wanted: string | undefined): string {
  const chosen = wanted ?? (names.length === 1 ? names[0] : undefined);
  if (chosen !== undefined && names.includes(chosen)) return chosen;
  const problem = wanted === undefined ? 'name one as its layer' : `none is ${quote(wanted)}`;
  throw new Error(
    names.length === 0 ? 'it holds no layer' : `it holds ${names.map(quote).join(', ')}; ${problem}`,
  );
}

/** Validates a TopoJSON geometry, because topojson-client drops unknown types and does not check arc indexes. */
function checkObject(object: unknown, arcCount: number, depth: number): void {
  const { type, arcs, coordinates, geometries } = objectOf(object, 'a geometry');
  const checkArcs = (value: unknown, lists: number): void => {
    if (lists > 0) listOf(value, (item) => checkArcs(item, lists - 1));
    // A negative number counts from -1, and reverses its arc.
    else if (typeof value !== 'number' || !isIndex(value < 0 ? -1 - value : value, arcCount))
      throw new Error(`there is no arc ${shown(value)}`);
  };
  const lists = LISTS_AROUND_ARCS.get(type);
  if (lists !== undefined) checkArcs(arcs, lists);
  else if (type === 'GeometryCollection') {
    checkDepth(depth);
    listOf(geometries, (part) => checkObject(part, arcCount, depth + 1));
  } else if ((type ?? arcs ?? coordinates ?? null) !== null) shapesOf(object);
}

function unpacked(topology: Json, layer: string | undefined): unknown {
  const objects = objectOf(topology.objects, 'objects');
  const name = chooseLayer(Object.keys(objects), layer);
  try {
    if ((topology.transform ?? null) !== null) {
      const { scale, translate } = objectOf(topology.transform, 'transform');
      lineOf([scale, translate]);
    }
    checkObject(objects[name], linesOf(topology.arcs ?? []).length, 0);
    return featuresOfTopology(topology as unknown as Topology, name);
  } catch (error) {
    throw new Error(`its arcs are damaged (${messageOf(error)})`, { cause: error });
  }
}

/** Reads the features of parsed GeoJSON or TopoJSON. `layer` picks an object of a topology. */
export function featuresOfJson(value: unknown, layer?: string): Features {
  const root = Array.isArray(value) ? { type: 'FeatureCollection', features: value } : objectOf(value, 'it');
  const plain = root.type === 'Topology' ? objectOf(unpacked(root, layer), 'it') : root;
  const features =
    plain.type === 'FeatureCollection' ? listOf(plain.features, featureOf) : [featureOf(plain, 0)];
  return { features, crs: crsOf(root) };
}

/** The character that starts each text of a GeoJSON sequence. */
const RECORD_SEPARATOR = '\u001e';

/** Parses a GeoJSON document, or a sequence of features with one on each line. */
export function parseGeoJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    try {
      return text
        .replaceAll(RECORD_SEPARATOR, '\n')
        .split(/[\r\n]+/)
        .flatMap((line) => (line.trim() ? [JSON.parse(line) as unknown] : []));
    } catch {
      throw new Error(`it is not JSON (${messageOf(error)})`, { cause: error });
    }
  }
}
