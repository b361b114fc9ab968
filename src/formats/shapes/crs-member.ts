// Reads and writes the `crs` member, which the original GeoJSON specification allowed and GDAL still writes.
import { crsNamed } from '../../core/crs/crs-names.js';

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
