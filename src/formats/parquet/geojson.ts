import type * as Wkb from 'hyparquet/src/wkb.js';
import { loadLibrary } from '../../support/on-demand.js';
import { cursorOver } from './thrift.js';

const GEOARROW_TYPES = ['Point', 'LineString', 'Polygon', 'MultiPoint', 'MultiLineString', 'MultiPolygon'];

/** Gives undefined unless the bytes are exactly one geometry in ISO's WKB. */
export function geoJsonOfWkb(wkb: Buffer): object | undefined {
  try {
    const cursor = cursorOver(wkb);
    const geometry = (loadLibrary('hyparquet/src/wkb.js') as typeof Wkb).wkbToGeojson(cursor);
    // PostGIS sets flags in the high bits of the type, which the library would take for another type.
    const type = wkb[0] === 1 ? wkb.readUInt32LE(1) : wkb.readUInt32BE(1);
    return cursor.offset === wkb.length && type < 4000 ? geometry : undefined;
  } catch {
    return undefined;
  }
}

/** Converts nested lists of `{x, y}`. A point keeps those members too, so that a path to them still holds. */
export function geoJsonOfGeoArrow(encoding: string, value: unknown): unknown {
  const type = GEOARROW_TYPES.find((name) => name.toLowerCase() === encoding);
  if (!type || typeof value !== 'object') return value;
  return { type, coordinates: coordinatesOf(value), ...(type === 'Point' ? value : {}) };
}

function coordinatesOf(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(coordinatesOf);
  const { x, y, z } = (value ?? {}) as Record<string, unknown>;
  return z === undefined ? [x, y] : [x, y, z];
}
