import { isGeographic, projStringOf } from '../../core/crs/crs.js';
import type { GeoKeys } from '../../formats/geotiff/geo-keys.js';
import { geoKeysOfCode } from '../../formats/geotiff/geotiff-writer.js';
import { loadLibrary } from '../../support/on-demand.js';

const EPSG_CODE = /^EPSG:\d+$/;
const HEIGHTS = / \+(vunits|vto_meter|geoidgrids)=\S+/g;

/**
 * Finds the horizontal part of a system with heights. The register does not name the parts, so exactly one other system
 * must have the same definition without heights.
 */
function horizontalPartOf(crs: string): string | undefined {
  const text = projStringOf(crs);
  const flat = text.replace(HEIGHTS, '');
  if (flat === text) return crs;
  const register = loadLibrary('proj4-list') as Record<string, [code: string, text: string]>;
  const alike = Object.values(register).filter(([code, other]) => other === flat && EPSG_CODE.test(code));
  return alike.length === 1 ? alike[0][0] : undefined;
}

/**
 * Returns the GeoTIFF keys of a system, or undefined if it has no usable code. The keys cannot hold the code of a
 * compound system.
 */
export function epsgKeysOf(crs: string | undefined): GeoKeys | undefined {
  const code = crs !== undefined && EPSG_CODE.test(crs) ? horizontalPartOf(crs) : undefined;
  return code === undefined
    ? undefined
    : geoKeysOfCode(Number(code.slice('EPSG:'.length)), isGeographic(code));
}
