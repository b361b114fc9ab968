// Reads and writes the `crs` member, which the original GeoJSON specification allowed and GDAL still writes.
import { WGS84 } from '../../core/crs/crs.js';

export const CRS84 = /CRS:?84h?$/i;

/** Turns a URN, a URL or a code into the form `EPSG:27700`. CRS84 gives `EPSG:4326`, and any other name stays. */
export function crsNamed(name: string): string {
  if (CRS84.test(name.trim())) return WGS84;
  const code = /EPSG(?:\.xml#|(?:[:/][\d.]*)?[:/])(\d+)\s*$/i.exec(name)?.[1];
  return code === undefined ? name : `EPSG:${code}`;
}

/** Returns the system that the value of a `crs` member names, or undefined if it names none. */
export function crsOfMember(member: unknown): string | undefined {
  if (typeof member === 'string') return crsNamed(member);
  const { name, href, code } = (member as { properties?: Record<string, unknown> } | null)?.properties ?? {};
  if (typeof name === 'string') return crsNamed(name);
  if (typeof code === 'number' || typeof code === 'string') return `EPSG:${code}`;
  const linked = typeof href === 'string' ? /epsg\/(?:0\/)?(\d+)/i.exec(href)?.[1] : undefined;
  return linked && `EPSG:${linked}`;
}

export function crsMember(crs: string): object {
  return { type: 'name', properties: { name: crs.replace(/^EPSG:/, 'urn:ogc:def:crs:EPSG::') } };
}
