import { isGeographic, projStringOf } from '../../core/crs/crs.js';
import type { GeoKeys } from '../../formats/geotiff/geo-keys.js';
import { geoKeysOfCode } from '../../formats/geotiff/geotiff-writer.js';
import { loadLibrary } from '../../support/on-demand.js';

const EPSG_CODE = /^EPSG:\d+$/;
const HEIGHTS = / \+(vunits|vto_meter|geoidgrids)=\S+/g;

/** The register does not name the parts of a system with heights, so it has to be the only one that is defined alike. */
function horizontalPartOf(crs: string): string | undefined {
  const text = projStringOf(crs);
  const flat = text.replace(HEIGHTS, '');
  if (flat === text) return crs;
  const register = loadLibrary('proj4-list') as Record<string, [code: string, text: string]>;
  const alike = Object.values(register).filter(([code, other]) => other === flat && EPSG_CODE.test(code));
  return alike.length === 1 ? alike[0][0] : undefined;
}

/** Undefined if the system has no code that will do: GeoTIFF's keys take none of a compound system. */
export function epsgKeysOf(crs: string | undefined): GeoKeys | undefined {
  const code = crs !== undefined && EPSG_CODE.test(crs) ? horizontalPartOf(crs) : undefined;
  return code === undefined
    ? undefined
    : geoKeysOfCode(Number(code.slice('EPSG:'.length)), isGeographic(code));
}
