// Reads a point that is written as one value, in any of the usual forms. See docs/fields.md.
import { crsNamed } from '../../core/crs/crs-names.js';
import { describe, isMissing } from '../fields/convert.js';
import { missing, type Rejection } from '../fields/rejection.js';
import { variableDecimalOf } from '../fields/unscaled-decimal.js';
import { FoundPoints } from './found-points.js';
import { GEOHASH, readGeohash } from './geohash.js';
import { readWkb } from './wkb.js';
import { isWkt, NUMBER, readWkt } from './wkt-points.js';

export const POINT_ORDERS = ['lon-lat', 'lat-lon'] as const;

export type PointOrder = (typeof POINT_ORDERS)[number];

/** The `point` of a layer. */
export interface PointField {
  field: string;
  /** The order of a bare pair of numbers. Every other form has an order of its own. */
  order?: PointOrder;
}

/** The keys of an object's two coordinates, in lower case. */
const AXIS_KEYS = [
  ['lon', 'lat'],
  ['lng', 'lat'],
  ['longitude', 'latitude'],
  ['long', 'lat'],
  ['x', 'y'],
];
const ONE_NUMBER = new RegExp(String.raw`^\s*${NUMBER}\s*$`, 'i');
const PAIR = new RegExp(
  String.raw`^(geo:|\(\s*)?(${NUMBER})(?:\s*[,;]\s*|\s+)(${NUMBER})(?:\s*,\s*${NUMBER})?(?:\s*\))?$`,
  'i',
);
/** A geo URI (RFC 5870), with the parameters that do not change its place. */
const GEO_URI = /^(geo:[^;,]+,[^;]+)(?:;crs=wgs84)?(?:;u=[\d.]+)?$/i;
/** This could be a number with thousands marks, or a pair with one decimal comma. */
const WHOLE_NUMBERS = /^\d+,\d+,\d+$/;
const HEX_WKB = /^(?:\\x|0x)?(0[01](?:[0-9a-f]{2}){8,})$/i;
const BASE64_WKB = /^A[AQ][A-Za-z0-9+/]{10,}={0,2}$/;
/** A short word or a plain number is taken for a geohash only where the field's name says so. */
const LIKELY_GEOHASH = /^(?!empty$|unset$)(?=.*[a-z])(.{5,}|(?=.*\d).{4})$/;
const NO_ORDER = 'a pair in no known order';

type Members = Partial<Record<string, unknown>>;

/** Finds the order that a name such as `latlng` or `geo.coordinates` shows. */
export function orderNamed(field: string): PointOrder | undefined {
  if (/lat(itude)?[\W_]*(lon|lng)/i.test(field)) return 'lat-lon';
  return /(lon|lng|long|longitude)[\W_]*lat|(^|\.)geometry\.coordinates$/i.test(field)
    ? 'lon-lat'
    : undefined;
}

function numberIn(raw: unknown): number {
  if (typeof raw === 'number') return raw;
  return typeof raw === 'string' && ONE_NUMBER.test(raw) ? Number(raw) : (variableDecimalOf(raw) ?? NaN);
}

export class PointReader {
  /** The points of the value that was read last. */
  readonly found = new FoundPoints();
  private readonly order?: PointOrder;
  private readonly isNamedGeohash: boolean;

  constructor(private readonly point: PointField) {
    this.order = point.order ?? orderNamed(point.field);
    this.isNamedGeohash = /hash/i.test(point.field);
  }

  /** Fills `found`, or returns why the value holds no point. */
  read(value: unknown): Rejection | undefined {
    const { found } = this;
    const { field } = this.point;
    found.clear();
    const problem = isMissing(value) ? undefined : this.readValue(value);
    if (problem === NO_ORDER)
      return {
        reason: 'ambiguous',
        detail: `${field} is a pair of numbers in no known order; set point.order to lat-lon or lon-lat`,
      };
    if (problem !== undefined) return { reason: 'wrong-type', detail: `${field} is ${problem}, not a point` };
    for (let at = 0; at < 2 * found.count; at++)
      if (!Number.isFinite(found.coordinates[at]))
        return { reason: 'not-a-number', detail: `a coordinate of ${field} is not a finite number` };
    return found.count === 0 ? missing(field) : undefined;
  }

  /** Like the methods below, it returns what the value is if that is no point. */
  private readValue(value: unknown): string | undefined {
    if (typeof value === 'string') return this.readText(value.trim());
    if (Buffer.isBuffer(value))
      return value[0] > 1 ? this.readText(value.toString()) : readWkb(value, this.found);
    if (Array.isArray(value))
      return value.length >= 2 && value.length <= 4 && !Array.isArray(value[0])
        ? this.addPair(numberIn(value[0]), numberIn(value[1]), this.order)
        : `a list of ${value.length} items`;
    return typeof value === 'object' && value !== null ? this.readObject(value) : describe(value);
  }

  private readText(text: string): string | undefined {
    const { found } = this;
    if (isWkt(text)) return readWkt(text, found);
    const pair = WHOLE_NUMBERS.test(text) ? null : PAIR.exec(text.replace(GEO_URI, '$1'));
    if (pair)
      return this.addPair(Number(pair[2]), Number(pair[3]), /^geo:/i.test(text) ? 'lat-lon' : this.order);
    const hex = HEX_WKB.exec(text);
    if (hex) return readWkb(Buffer.from(hex[1], 'hex'), found);
    if (BASE64_WKB.test(text)) return readWkb(Buffer.from(text, 'base64'), found);
    if (/^[{[]/.test(text)) return this.readJson(text);
    const hash = this.isNamedGeohash ? text.toLowerCase() : text;
    if (!GEOHASH.test(hash) || !(this.isNamedGeohash || LIKELY_GEOHASH.test(hash))) return describe(text);
    readGeohash(hash, found);
    return undefined;
  }

  private readJson(text: string): string | undefined {
    let value: unknown;
    try {
      value = JSON.parse(text);
    } catch {
      return describe(text);
    }
    return this.readValue(value);
  }

  private readObject(object: Members): string | undefined {
    this.declareCrs(object);
    if (object.type === 'Feature')
      return isMissing(object.geometry) ? undefined : this.readGeometry(object.geometry as Members);
    return this.readGeometry(object);
  }

  private readGeometry(object: Members): string | undefined {
    const { found } = this;
    this.declareCrs(object);
    if (object.coordinates !== undefined || object.geometries !== undefined) return this.readGeoJson(object);
    // Debezium and Esri declare the system beside the coordinates.
    const reference = object.spatialReference as Members | null | undefined;
    found.declare(object.srid ?? reference?.latestWkid ?? reference?.wkid);
    const wkb = typeof object.wkb === 'string' ? Buffer.from(object.wkb, 'base64') : object.wkb;
    if (Buffer.isBuffer(wkb)) return readWkb(wkb, found);
    return this.readAxes(object) ? undefined : 'an object without coordinates';
  }

  private declareCrs({ crs }: Members): void {
    const name = (crs as { properties?: Members | null } | null | undefined)?.properties?.name;
    if (typeof name === 'string') this.found.crs = crsNamed(name);
  }

  private readGeoJson({ type = 'Point', coordinates }: Members): string | undefined {
    if (typeof type !== 'string') return 'damaged GeoJSON';
    const isMulti = /^multipoint$/i.test(type);
    if (!isMulti && !/^point$/i.test(type)) return `a ${type.slice(0, 40)}`;
    if (!Array.isArray(coordinates)) return coordinates === null ? undefined : 'damaged GeoJSON';
    for (const position of isMulti || coordinates.length === 0 ? coordinates : [coordinates]) {
      if (!Array.isArray(position)) return 'damaged GeoJSON';
      this.found.add(numberIn(position[0]), numberIn(position[1]));
    }
    return undefined;
  }

  /** Returns whether the object has the keys of two coordinates, which may be null. */
  private readAxes(written: Members, isLowerCase = false): boolean {
    for (const [xKey, yKey] of AXIS_KEYS) {
      const x = written[xKey];
      const y = written[yKey];
      if (x === undefined || y === undefined) continue;
      if (!isMissing(x) && !isMissing(y)) this.found.add(numberIn(x), numberIn(y));
      return true;
    }
    if (isLowerCase) return false;
    const lowered = Object.entries(written).map(([key, value]) => [key.toLowerCase(), value]);
    return this.readAxes(Object.fromEntries(lowered) as Members, true);
  }

  private addPair(first: number, second: number, order: PointOrder | undefined): string | undefined {
    if (Number.isNaN(first) || Number.isNaN(second)) return 'a list of other things than numbers';
    if (!order) return NO_ORDER;
    if (order === 'lat-lon') this.found.add(second, first);
    else this.found.add(first, second);
    return undefined;
  }
}
