// Well-known binary, with ISO's and PostGIS's extensions.
import type { FoundPoints } from './found-points.js';

const POINT = 1;
const MULTIPOINT = 4;
const TYPE_NAMES = new Map([
  [2, 'LineString'],
  [3, 'Polygon'],
  [5, 'MultiLineString'],
  [6, 'MultiPolygon'],
  [7, 'GeometryCollection'],
]);
const HAS_Z = 0x8000_0000;
const HAS_M = 0x4000_0000;
const HAS_SRID = 0x2000_0000;
const TYPE_BITS = 0x0fff_ffff;
/** ISO adds 1000 to the type for Z, 2000 for M, and 3000 for both. */
const ISO_EXTRAS = [0, 1, 1, 2];
const DAMAGED = 'damaged WKB';

/** Adds the points of a Point or a MultiPoint. Otherwise returns what the bytes are. */
export function readWkb(bytes: Buffer, found: FoundPoints): string | undefined {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let at = 0;

  function readGeometry(isMember: boolean): string | undefined {
    if (bytes[at] > 1) return DAMAGED;
    const isLittle = view.getUint8(at) === 1;
    const word = view.getUint32(at + 1, isLittle);
    const type = (word & TYPE_BITS) % 1000;
    const extras = ISO_EXTRAS.at(Math.floor((word & TYPE_BITS) / 1000));
    at += 5;
    if (word & HAS_SRID) found.declare(view.getInt32((at += 4) - 4, isLittle));
    if (extras === undefined) return DAMAGED;
    if (type === POINT) {
      const x = view.getFloat64(at, isLittle);
      const y = view.getFloat64(at + 8, isLittle);
      at += 8 * (2 + extras + (word & HAS_Z ? 1 : 0) + (word & HAS_M ? 1 : 0));
      // An empty point is written as two NaNs.
      if (!(Number.isNaN(x) && Number.isNaN(y))) found.add(x, y);
      return undefined;
    }
    if (isMember) return DAMAGED;
    if (type !== MULTIPOINT) return TYPE_NAMES.has(type) ? `a ${String(TYPE_NAMES.get(type))}` : DAMAGED;
    for (let left = view.getUint32((at += 4) - 4, isLittle); left > 0; left--)
      if (readGeometry(true) !== undefined) return DAMAGED;
    return undefined;
  }

  try {
    return readGeometry(false) ?? (at === bytes.length ? undefined : DAMAGED);
  } catch (error) {
    // The view refuses to read past the end.
    if (error instanceof RangeError) return DAMAGED;
    throw error;
  }
}
