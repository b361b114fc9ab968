import type Proj4 from 'proj4';
import { messageOf } from '../support/errors.js';
import { loadLibrary } from '../support/on-demand.js';
import { completedWkt } from './wkt-crs.js';

export const WGS84 = 'EPSG:4326';

const ROUND_TRIP = 1e-3;
const NOWHERE = [NaN, NaN];

function projStringOf(crs: string): string {
  if (/^\s*(PROJ|GEOG)CS\[/.test(crs)) return completedWkt(crs, projStringOf);
  if (!/^EPSG:\d+$/.test(crs)) return crs;
  const register = loadLibrary('proj4-list') as Partial<Record<string, [code: string, text: string]>>;
  const text = register[crs]?.[1];
  if (!text) throw new Error('this code is not in the register that Tiletide carries; give its proj string');
  return text;
}

/** From easting and northing, in that order, to longitude and latitude. NaN where there is none. It throws for a wrong `crs`. */
export function toLonLat(crs: string): (x: number, y: number) => number[] {
  const text = projStringOf(crs);
  if (/\+nadgrids=(?!@null)|\+datum=NAD27/.test(text))
    throw new Error('it needs a grid file for its datum; give a proj string with +towgs84 in its place');
  // South Africa's grids count west and south. An order such as north before east is not followed.
  const isMirrored = text.includes('+axis=wsu');
  if (!isMirrored && /\+axis=\w*[ws]/.test(text))
    throw new Error('its axes run in directions that are not supported');
  const proj4 = loadLibrary('proj4') as typeof Proj4;
  try {
    const converter = proj4(text, WGS84);
    return (x, y) => {
      try {
        const place = converter.forward([x, y], isMirrored);
        // Beyond its edge a projection may wrap around, and then it does not lead back.
        const [backX, backY] = converter.inverse(place, isMirrored);
        return Math.hypot(backX - x, backY - y) <= ROUND_TRIP * Math.max(1, Math.hypot(x, y))
          ? place
          : NOWHERE;
      } catch {
        return NOWHERE;
      }
    };
  } catch (error) {
    throw new Error(`proj4 cannot read it (${messageOf(error).slice(0, 80)})`, { cause: error });
  }
}
