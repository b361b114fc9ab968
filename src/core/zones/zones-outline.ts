import { CorruptDataError } from '../../support/errors.js';
import { H3Zones } from './h3-zones.js';
import type { PolygonZones } from './polygon-zones.js';
import type { ZoneSet } from './zone-set.js';

/** The `zones` of a definition. Polygons are stored beside it, and known by their digest. */
export type ZonesOutline = { h3: number } | { digest: string; count: number };

const H3_BASE_CELLS = 122;

/** Every set of polygons that this process has read from a file or a store, by digest. */
const known = new Map<string, PolygonZones>();

/** Returns a number that is greater than every zone's number. */
export function zoneLimit(outline: ZonesOutline): number {
  return 'h3' in outline ? H3_BASE_CELLS * 8 ** outline.h3 : outline.count;
}

export function knownPolygons(digest: string): PolygonZones | undefined {
  return known.get(digest);
}

export function rememberPolygons(zones: PolygonZones): ZonesOutline {
  if (!known.has(zones.digest)) known.set(zones.digest, zones);
  return { digest: zones.digest, count: zones.count };
}

/** Remembers polygons in the form that `packedPolygons` returns. */
export async function rememberPacked(packed: Buffer): Promise<void> {
  const { PolygonZones } = await import('./polygon-zones.js');
  rememberPolygons(new PolygonZones(packed));
}

/** Returns a definition's packed polygons, if it has any, to pass to another store or thread. */
export function packedPolygons(outline: ZonesOutline | undefined): Buffer | undefined {
  return outline && 'digest' in outline ? polygonsOf(outline.digest).packed : undefined;
}

function polygonsOf(digest: string): PolygonZones {
  const zones = known.get(digest);
  if (zones) return zones;
  throw new CorruptDataError(`the polygons ${digest} have not been read`);
}

export function zonesOf(outline: ZonesOutline): ZoneSet {
  return 'h3' in outline ? new H3Zones(outline.h3) : polygonsOf(outline.digest);
}
