import { WGS84 } from './crs.js';

/**
 * Turns the name of a coordinate system in GeoJSON, as a URN, a URL or a code, into a code such as `EPSG:27700`. Any
 * other name is given back as it is, and is refused when it is used.
 */
export function crsNamed(name: string): string {
  if (/CRS:?84$/i.test(name)) return WGS84;
  const code = /EPSG(?:[:/#.][\w.]*)*[:/#](\d+)$/i.exec(name.trim())?.[1];
  return code === undefined ? name : `EPSG:${code}`;
}
