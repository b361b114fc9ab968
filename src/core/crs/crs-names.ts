import { WGS84 } from './crs.js';

export const CRS84 = /CRS:?84h?$/i;

/** Turns a URN, a URL or a code into the form `EPSG:27700`. CRS84 gives `EPSG:4326`, and any other name stays. */
export function crsNamed(name: string): string {
  if (CRS84.test(name.trim())) return WGS84;
  const code = /EPSG(?:\.xml#|(?:[:/][\d.]*)?[:/])(\d+)\s*$/i.exec(name)?.[1];
  return code === undefined ? name : `EPSG:${code}`;
}
