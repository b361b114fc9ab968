import type Proj4 from 'proj4';
import { messageOf } from '../../support/errors.js';
import { loadLibrary } from '../../support/on-demand.js';
import { completedWkt } from './wkt-crs.js';

export const WGS84 = 'EPSG:4326';

const ROUND_TRIP = 1e-3;
const NOWHERE = [NaN, NaN];

/** The register's geographic systems that count in grads. Its proj strings do not say so. */
const CODES_IN_GRADS = /^EPSG:(4807|481[016]|4821|490[12]|7400)$/;
/** Marks a geographic system in grads, for which proj has no parameter. */
export const IN_GRADS = ' +units=grad';
const DEGREES_PER_GRAD = 0.9;

export function projStringOf(crs: string): string {
  if (/^\s*(PROJ|GEOG)CS\[/.test(crs)) return completedWkt(crs, projStringOf);
  if (!/^(EPSG|ESRI):\d+$/.test(crs)) return crs;
  const register = loadLibrary('proj4-list') as Partial<Record<string, [code: string, text: string]>>;
  const text = register[crs]?.[1];
  if (!text) throw new Error('this code is not in the register that Tiletide carries; give its proj string');
  return CODES_IN_GRADS.test(crs) ? text + IN_GRADS : text;
}

export function isGeographic(crs: string): boolean {
  return /\+proj=(longlat|latlong)|^\s*GEOGC/.test(projStringOf(crs));
}

function isInGrads(text: string): boolean {
  return text.includes(IN_GRADS) || /^\s*GEOGCS\[.*UNIT\["(grads?|gon)"/is.test(text);
}

/** Tells whether a system's coordinates are longitudes and latitudes in degrees. */
export function isInDegrees(crs: string): boolean {
  return isGeographic(crs) && !isInGrads(projStringOf(crs));
}

/** Gives the system that has degrees where another has grads. */
export function withoutGrads(crs: string): string {
  return CODES_IN_GRADS.test(crs) ? projStringOf(crs).replace(IN_GRADS, '') : crs;
}

function checkedText(crs: string): string {
  const text = projStringOf(crs);
  if (/\+nadgrids=(?!@null)|\+datum=NAD27/.test(text))
    throw new Error('it needs a grid file for its datum; give a proj string with +towgs84 in its place');
  if (!isMirrored(text) && /\+axis=\w*[ws]/.test(text))
    throw new Error('its axes run in directions that are not supported');
  return text;
}

/**
 * Detects axes that count west and south, as in South Africa's grids. An axis order such as north before east is
 * ignored.
 */
function isMirrored(text: string): boolean {
  return text.includes('+axis=wsu');
}

/**
 * Returns a function that converts easting and northing, in that order, and gives NaN for a point that cannot be
 * converted. Throws if either system is invalid or unsupported.
 */
export function transformBetween(from: string, to: string): (x: number, y: number) => number[] {
  const texts = [from, to].map(checkedText);
  const [source, target] = texts.map((text) => text.replace(IN_GRADS, ''));
  const convert = converterBetween(source, target, isGeographic(from));
  if (from === to) return (x, y) => [x, y];
  const [before, after] = texts.map((text) => (isInGrads(text) ? DEGREES_PER_GRAD : 1));
  if (before === 1 && after === 1) return convert;
  return (x, y) => convert(x * before, y * before).map((coordinate) => coordinate / after);
}

function converterBetween(
  source: string,
  target: string,
  isRound: boolean,
): (x: number, y: number) => number[] {
  const followsAxes = isMirrored(source) || isMirrored(target);
  const proj4 = loadLibrary('proj4') as typeof Proj4;
  try {
    const converter = proj4(source, target);
    return (x, y) => {
      try {
        const place = converter.forward([x, y], followsAxes);
        // Beyond its edge a projection may wrap around, and then the inverse does not return to the same point.
        const [backX, backY] = converter.inverse(place, followsAxes);
        const across = isRound ? backX - x - 360 * Math.round((backX - x) / 360) : backX - x;
        return Math.hypot(across, backY - y) <= ROUND_TRIP * Math.max(1, Math.hypot(x, y)) ? place : NOWHERE;
      } catch {
        return NOWHERE;
      }
    };
  } catch (error) {
    // proj4 throws a TypeError for a parameter without a value, and that message says nothing about the input.
    const reason =
      error instanceof TypeError ? 'a part is missing or misplaced' : messageOf(error).slice(0, 80);
    throw new Error(`proj4 cannot read it (${reason})`, { cause: error });
  }
}

export function toLonLat(crs: string): (x: number, y: number) => number[] {
  return transformBetween(crs, WGS84);
}
