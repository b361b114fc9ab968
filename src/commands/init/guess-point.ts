// Finds a field that holds a whole point, and the order of its coordinates if it is a bare pair.
import { toLonLat, WGS84 } from '../../core/crs/crs.js';
import { orderNamed, PointReader } from '../../formats/points/point-reader.js';
import { WHOLE } from '../../formats/records/encoding.js';
import { quote } from '../../support/errors.js';
import { hasFractions, MOSTLY, mostly, type NumberField, numberField } from './field-kinds.js';
import { areDegrees, orderByCities, orderByRange, type PlaceGuess, resembleDegrees } from './place.js';
import { isContainer, type Members, type Sample, type SampledField } from './sample.js';

/** A field with no point among this many values is passed over. */
const FIRST_VALUES = 100;
const GEOHASH_NAME = /geo[\W_]?hash/i;
/** Many words and ids are valid geohashes, so one is looked for only under a name that suggests a place. */
const PLACE_NAME = /(^|[\W_])(gh\d*|hash|geo|cell|loc|location|pos|position|point)$/i;
const PAIR_NAME = /geo|loc|pos|point|coord|place|gps|cent|lat|lon/i;
const WORD = /^[0-9a-z]{1,12}$/i;

interface Reading {
  x: NumberField;
  y: NumberField;
  /** The number of values that hold a point. */
  count: number;
  declaresCrs: boolean;
}

/** Gives undefined for a system that is unknown. The trial of the draft then says so. */
function projectorOf(crs: string): ((x: number, y: number) => number[]) | undefined {
  try {
    return toLonLat(crs);
  } catch {
    return undefined;
  }
}

/** Reads a field's points, in degrees where they declare a system, and pairs in the order in which they are written. */
function readPoints({ name, values }: SampledField, outerCrs: string | undefined): Reading | undefined {
  const reader = new PointReader({ field: name, order: 'lon-lat' });
  if (values.slice(0, FIRST_VALUES).every((value) => reader.read(value))) return undefined;
  const projectors = new Map<string, ReturnType<typeof projectorOf>>();
  const xs: number[] = [];
  const ys: number[] = [];
  for (const value of values) {
    if (reader.read(value)) continue;
    const { coordinates, crs = outerCrs ?? WGS84 } = reader.found;
    if (crs !== WGS84 && !projectors.has(crs)) projectors.set(crs, projectorOf(crs));
    const [x, y] = projectors.get(crs)?.(coordinates[0], coordinates[1]) ?? coordinates;
    xs.push(x);
    ys.push(y);
  }
  return {
    x: numberField(name, xs),
    y: numberField(name, ys),
    count: xs.length,
    declaresCrs: projectors.size > 0,
  };
}

/** Tests whether two paths into an object would miss some of its points, or take them in the wrong system. */
function needsPoint({ values }: SampledField, { declaresCrs }: Reading): boolean {
  const isSpecial = ({ type, wkb }: Members): boolean =>
    /^multipoint$/i.test(String(type)) || wkb !== undefined;
  return declaresCrs || values.some((value) => isContainer(value) && isSpecial(value));
}

function asPair({ name }: SampledField, { x: first, y: second }: Reading): PlaceGuess | undefined {
  const named = orderNamed(name);
  const byRange = orderByRange(first, second);
  const looksRight = resembleDegrees(first, second) || resembleDegrees(second, first);
  if (!named && !(looksRight && hasFractions(first) && hasFractions(second))) return undefined;
  const byCities = (named ?? byRange) ? undefined : orderByCities(first, second);
  const order = named && byRange && named !== byRange ? byRange : (named ?? byRange ?? byCities);
  const [x, y] = order === 'lat-lon' ? [second, first] : [first, second];
  const place = { x, y, point: { field: name, order }, inDegrees: areDegrees(x, y) };
  if (!order) {
    const doubt = `Nothing shows whether ${quote(name)} has the latitude or the longitude first. Set point.order to lat-lon or lon-lat.`;
    return { ...place, lacksOrder: true, doubt };
  }
  if (byCities)
    return {
      ...place,
      doubt: `The order is taken to be ${order}, since only then do the points lie near cities.`,
    };
  if (named && named !== order)
    return {
      ...place,
      doubt: `The order is taken to be ${order}, despite the name, since only that fits the globe.`,
    };
  return PAIR_NAME.test(name)
    ? place
    : { ...place, doubt: 'Its name does not suggest a place, so this is a guess.' };
}

/** A list named `coordinates` is read by two paths, as GeoJSON is, unless it is not GeoJSON and its order is in doubt. */
function isPlainCoordinates(
  sample: Sample,
  { name, values }: SampledField,
  pair: PlaceGuess | undefined,
): boolean {
  if (!name.endsWith('coordinates') || !Array.isArray(values[0])) return false;
  const type = name.replace(/coordinates$/, 'type');
  const isGeoJson = sample.fields.some((field) => field.name === type && field.values.includes('Point'));
  return isGeoJson || pair?.point?.order === 'lon-lat';
}

function asPoint(sample: Sample, field: SampledField): PlaceGuess | undefined {
  const { name, values } = field;
  const isWord = mostly(values, (value) => typeof value === 'string' && WORD.test(value.trim()));
  if (isWord && !GEOHASH_NAME.test(name) && !PLACE_NAME.test(name)) return undefined;
  const reading = readPoints(field, sample.crs);
  if (!reading) return undefined;
  const { x, y, count, declaresCrs } = reading;
  const place = { x, y, point: { field: name }, inDegrees: declaresCrs || areDegrees(x, y) };
  const sampled = values[0];
  if (isContainer(sampled) && !Array.isArray(sampled)) {
    // A feature is placed by its geometry, which comes later in the list.
    return sampled.type !== 'Feature' && needsPoint(field, reading) ? place : undefined;
  }
  // A record that is a list has columns, and a list of four numbers is a box.
  if (Array.isArray(sampled) && (name === WHOLE || sampled.length > 3)) return undefined;
  const unordered = new PointReader({ field: 'pair' });
  const isPair = values.slice(0, FIRST_VALUES).some((value) => unordered.read(value)?.reason === 'ambiguous');
  if ((isPair || isWord) && count < MOSTLY * values.length) return undefined;
  if (isPair) {
    const pair = asPair(field, reading);
    return isPlainCoordinates(sample, field, pair) ? undefined : pair;
  }
  // A column of WKT may hold other shapes too, but a stray word that is a valid geohash makes no column of points.
  const isSure = (value: unknown): boolean => !(typeof value === 'string' && WORD.test(value.trim()));
  if (!isWord && !values.some((value) => isSure(value) && !unordered.read(value))) return undefined;
  if (!declaresCrs && orderByRange(x, y) === 'lat-lon')
    return {
      ...place,
      doubt: 'Its coordinates may be swapped: they fit the globe only with the latitude first.',
    };
  const isInDoubt = isWord && !GEOHASH_NAME.test(name);
  return isInDoubt ? { ...place, doubt: `The values of ${quote(name)} are taken for geohashes.` } : place;
}

export function guessPoint(sample: Sample): PlaceGuess | undefined {
  const texts = sample.fields.filter(({ values }) => typeof values[0] === 'string');
  const places = [...sample.compounds, ...texts].flatMap((field) => asPoint(sample, field) ?? []);
  return (
    places.find(({ doubt, inDegrees }) => doubt === undefined && inDegrees) ??
    places.find(({ lacksOrder }) => !lacksOrder) ??
    places.at(0)
  );
}
