// Reads the position and the coordinate system of a GeoTIFF's cells.
import type { GeoTIFFImage } from 'geotiff';
import { IN_GRADS, isGeographic, isInDegrees, projStringOf, withoutGrads } from '../../core/crs/crs.js';
import { loadLibrary } from '../../support/on-demand.js';
import type { GeoKeys } from './geo-keys.js';

const USER_DEFINED = 32767;
const PIXEL_IS_POINT = 2;
const GEOGRAPHIC = 2;
/** The mean datum shift of NAD27 over the contiguous United States, which is used in place of a shift grid. */
const NAD27_SHIFT = '+ellps=clrk66 +towgs84=-8,160,176';
const ANGULAR_UNITS = { degrees: [9102, 9122], grads: [9105, 9106] };
const RASTER_TYPE_KEY = 1025;
/** Proj's names for units of length, by their EPSG codes. */
const UNITS: Partial<Record<number, string>> = { 9001: 'm', 9002: 'ft', 9003: 'us-ft' };

/** A geotransform in GDAL's order: x is `[0] + column * [1] + row * [2]`, and y uses the last three likewise. */
export type Affine = [number, number, number, number, number, number];

export interface Georeference {
  affine: Affine;
  /** An EPSG code, or a proj string. */
  crs: string;
  /** The file's GeoKeys, or undefined if the user has overridden its coordinate system. */
  geoKeys?: GeoKeys;
  /** A warning for the user, if the coordinate system is only approximated. */
  caveat?: string;
}

type Keys = Partial<Record<string, number | string | number[]>>;

/** The API of geotiff-geokeys-to-proj4, whose own types do not resolve as a Node module. */
interface KeyReader {
  toProj4: (keys: Keys) => {
    proj4: string;
    errors: object;
    isGCS: boolean;
    conversionParameters: { x: number };
  };
}

export async function numbersIn(image: GeoTIFFImage, tag: string): Promise<number[]> {
  const value = (await image.fileDirectory.loadValue(tag as never)) as ArrayLike<number> | number | undefined;
  return typeof value === 'number' ? [value] : Array.from(value ?? [], Number);
}

async function affineOf(image: GeoTIFFImage, keys: Keys): Promise<Affine> {
  const [matrix, tie, scale] = await Promise.all(
    ['ModelTransformation', 'ModelTiepoint', 'ModelPixelScale'].map((tag) => numbersIn(image, tag)),
  );
  const affine: Affine =
    matrix.length === 16
      ? [matrix[3], matrix[0], matrix[1], matrix[7], matrix[4], matrix[5]]
      : [tie[3] - tie[0] * scale[0], scale[0], 0, tie[4] + tie[1] * scale[1], 0, -scale[1]];
  if (!affine.every(Number.isFinite) || affine[1] * affine[5] === affine[2] * affine[4])
    throw new Error(
      tie.length > 6 ? 'it is placed by control points; warp it first' : 'it does not say where it lies',
    );
  if (keys.GTRasterTypeGeoKey !== PIXEL_IS_POINT) return affine;
  return affine
    .with(0, affine[0] - (affine[1] + affine[2]) / 2)
    .with(3, affine[3] - (affine[4] + affine[5]) / 2) as Affine;
}

const codeOf = (key: Keys[string]): string | undefined =>
  typeof key === 'number' && key !== USER_DEFINED ? `EPSG:${key}` : undefined;

function hasUnit({ GeogAngularUnitsGeoKey: unit }: Keys, name: keyof typeof ANGULAR_UNITS): boolean {
  return ANGULAR_UNITS[name].includes(Number(unit));
}

/** A file may count its angles in another unit than its system's code does. */
function inAngularUnit(crs: string, keys: Keys): string {
  if (!isGeographic(crs)) return crs;
  if (hasUnit(keys, 'grads')) return isInDegrees(crs) ? projStringOf(crs) + IN_GRADS : crs;
  return hasUnit(keys, 'degrees') ? withoutGrads(crs) : crs;
}

/** GDAL and Esri put a projection that the keys cannot describe into a citation, as well-known text. */
function citedCrs({ PCSCitationGeoKey: own, GTCitationGeoKey: general }: Keys): string | undefined {
  const wkt = /ESRI PE String = (PROJCS\[.*\])/.exec(`${String(own)}\n${String(general)}`)?.[1];
  return wkt && (/EXTENSION\["PROJ4","([^"]*)"/.exec(wkt)?.[1] ?? wkt);
}

/**
 * Returns the EPSG code or proj string that the keys describe. The library that reads a user-defined projection leaves
 * out the datum shift, so the shift is added from the keys or the EPSG register.
 */
function crsOf(keys: Keys): string {
  const base = codeOf(keys.GeographicTypeGeoKey);
  const code = keys.GTModelTypeGeoKey === GEOGRAPHIC ? base : codeOf(keys.ProjectedCSTypeGeoKey);
  if (code) return code;
  const { toProj4 } = loadLibrary('geotiff-geokeys-to-proj4') as KeyReader;
  const { proj4, errors, isGCS, conversionParameters } = toProj4(keys);
  const faults = Object.keys(errors).filter((fault) => fault !== 'bothGCSAndPCSAreSet');
  const isStated = isGCS ? keys.GTModelTypeGeoKey === GEOGRAPHIC : true;
  if (
    faults.length > 0 ||
    !isStated ||
    (conversionParameters.x !== 1 && !(isGCS && hasUnit(keys, 'grads')))
  ) {
    const cited = citedCrs(keys);
    if (cited !== undefined) return cited;
    const name = keys.GTCitationGeoKey ?? keys.PCSCitationGeoKey;
    throw new Error(
      `${name === undefined ? 'it names no projection' : `its projection "${String(name)}" is unknown`}; give its EPSG code or proj string with --crs`,
    );
  }
  const own = keys.GeogTOWGS84GeoKey;
  const shift = own
    ? `+towgs84=${String(own)}`
    : base && /\+(towgs84|datum)=\S+/.exec(projStringOf(base))?.[0];
  return [proj4.replace(/ \+axis=(en|ne)\b/, ''), shift].filter(Boolean).join(' ');
}

/** Reads the GeoKeys for use in an export. The raster type is set to area, since an export's cells are areas. */
async function geoKeysOf(image: GeoTIFFImage): Promise<GeoKeys> {
  const directory = await numbersIn(image, 'GeoKeyDirectory');
  const text = (await image.fileDirectory.loadValue('GeoAsciiParams')) ?? '';
  return {
    directory: directory.map((number, at) =>
      at % 4 === 3 && directory[at - 3] === RASTER_TYPE_KEY ? 1 : number,
    ),
    doubles: await numbersIn(image, 'GeoDoubleParams'),
    text: text.replace(/\0+$/, ''),
  };
}

/** Reads an image's georeference. `given` overrides the file's own coordinate system. */
export async function georeferenceOf(image: GeoTIFFImage, given: string | undefined): Promise<Georeference> {
  const keys = (image.getGeoKeys() ?? {}) as Keys;
  const affine = await affineOf(image, keys);
  let crs = given ?? crsOf(keys);
  const geoKeys = given === undefined ? await geoKeysOf(image) : undefined;
  let text: string;
  try {
    if (given === undefined) crs = inAngularUnit(crs, keys);
    text = projStringOf(crs);
  } catch (error) {
    throw new Error(`its projection ${crs} is unknown; give its proj string with --crs`, { cause: error });
  }
  // A file may name a system in metres by its code, and yet count in feet.
  const unit = given === undefined ? UNITS[Number(keys.ProjLinearUnitsGeoKey)] : undefined;
  const inOwnUnit = unit ? text.replace(/\+units=\S+/, `+units=${unit}`) : text;
  if (inOwnUnit !== text) crs = text = inOwnUnit;
  if (!text.includes('+datum=NAD27')) return { affine, crs, geoKeys };
  const caveat =
    'NAD27 is shifted by its mean over the United States, which is off by up to about 10 m there';
  return { affine, crs: text.replace('+datum=NAD27', NAD27_SHIFT), geoKeys, caveat };
}
