// Guesses which fields hold a record's position, and whether they are longitude and latitude.
import { wordsOf } from '../../formats/fields/field.js';
import { WHOLE } from '../../formats/records/encoding.js';
import { computedAxes } from './computed-axes.js';
import { hasFractions, type NumberField, readAs } from './field-kinds.js';
import { guessPoint } from './guess-point.js';
import { areDegrees, orderByCities, orderByRange, type PlaceGuess, resembleDegrees } from './place.js';
import type { Sample } from './sample.js';

/** The words for longitude and latitude, with the most reliable pair first. */
const DEGREE_WORDS = [
  ['longitude', 'latitude'],
  ['lon', 'lat'],
  ['lng', 'lat'],
  ['long', 'lat'],
  ['longitud', 'latitud'],
  ['longitudine', 'latitudine'],
  ['längengrad', 'breitengrad'],
  ['gpslongitude', 'gpslatitude'],
];
const AXIS_WORDS = [
  ['easting', 'northing'],
  ['x', 'y'],
  ['0', '1'],
];
const MOST_PAIRS_TRIED = 10;
/** Fewer places than this are more likely the ends of a trip, or the corners of a box. */
const FEWEST_KEYED_PLACES = 5;

type Pair = [NumberField, NumberField];

/** Finds two fields whose names differ only in that one has `xWord` where the other has `yWord`. */
function pairNamed(fields: readonly NumberField[], [xWord, yWord]: string[]): Pair | undefined {
  for (const x of fields) {
    const words = wordsOf(x.name);
    const at = words.lastIndexOf(xWord);
    // A number identifies an axis only as the last step of a path.
    if (at < 0 || (xWord === '0' && !x.name.endsWith('.0'))) continue;
    const y = fields.find(({ name }) => wordsOf(name).join() === words.with(at, yWord).join());
    if (y) return [x, y];
  }
  return undefined;
}

function firstPair(fields: readonly NumberField[], names: string[][]): Pair | undefined {
  return names.map((words) => pairNamed(fields, words)).find((pair) => pair !== undefined);
}

function asNamedDegrees([x, y]: Pair): PlaceGuess {
  if (orderByRange(x, y) !== 'lat-lon') return { x, y, inDegrees: areDegrees(x, y) };
  const doubt = 'These two are swapped, since only then do their values fit the globe.';
  return { x: y, y: x, inDegrees: true, doubt };
}

function byDegreeNames(sample: Sample, numbers: NumberField[]): PlaceGuess | undefined {
  const plain = firstPair(numbers, DEGREE_WORDS);
  if (plain) return computedAxes(sample, ...plain, []) ?? asNamedDegrees(plain);
  const others = sample.fields.filter(({ name }) => !numbers.some((field) => field.name === name));
  const texts = readAs('degrees', others);
  const pair = firstPair([...numbers, ...texts], DEGREE_WORDS);
  const spelt = pair?.filter((field) => texts.includes(field)) ?? [];
  return pair && computedAxes(sample, ...pair, spelt);
}

function byAxisNames(numbers: NumberField[]): PlaceGuess | undefined {
  const pair = firstPair(numbers, AXIS_WORDS);
  if (!pair) return undefined;
  const [x, y] = pair;
  if (x.name.endsWith('coordinates.0')) return asNamedDegrees(pair);
  const inDegrees = resembleDegrees(x, y);
  if (inDegrees) return { x, y, inDegrees, doubt: 'Their values could be degrees, and are taken for that.' };
  // Any list has a first and a second item, so those say no more than their values do.
  const isByValues = x.name.endsWith('.0');
  const doubt = isByValues ? 'No names suggest coordinates, so these are a guess.' : undefined;
  return { x, y, inDegrees, isByValues, doubt };
}

function byValues(fields: readonly NumberField[]): PlaceGuess | undefined {
  if (fields.length < 2) return undefined;
  const fractional = fields.filter(hasFractions);
  const [first, second] = [...fractional, ...fields.filter((field) => !hasFractions(field))];
  const neighbours = fractional.slice(1, MOST_PAIRS_TRIED).map((field, at): Pair => [fractional[at], field]);
  const nearCities = neighbours.find((pair) => orderByCities(...pair));
  const pair = nearCities ?? [first, second];
  const order = orderByRange(...pair) ?? (nearCities && orderByCities(...pair));
  const [x, y] = order === 'lat-lon' ? pair.toReversed() : pair;
  return {
    x,
    y,
    inDegrees: areDegrees(x, y) && hasFractions(y),
    isByValues: true,
    doubt: 'No names suggest coordinates, so these are a guess, and so is their order.',
  };
}

/** Tests whether a field is named like a longitude or a latitude, such as that of a trip's other end. */
export function isNamedAsDegrees({ name }: NumberField): boolean {
  return DEGREE_WORDS.some((pair) =>
    // By itself, "long" is more often a length of time.
    pair.some((word) => word !== 'long' && wordsOf(name).includes(word)),
  );
}

/** A point in one field wins over two axes that are its own parts, or that say less about where they are. */
function isBetter({ point, inDegrees, doubt }: PlaceGuess, axes: PlaceGuess): boolean {
  if (axes.isByValues ?? false) return true;
  const isWithin = point?.field === WHOLE || axes.x.name.startsWith(`${String(point?.field)}.`);
  return isWithin || (inDegrees && doubt === undefined && (!axes.inDegrees || axes.x.name.endsWith('.0')));
}

/** A GeoJSON feature is where its geometry is, whatever its properties are named. */
function byGeometry(sample: Sample, numbers: NumberField[]): PlaceGuess | undefined {
  if (!sample.fields.some(({ name, values }) => name === 'type' && values.includes('Feature')))
    return undefined;
  const point = guessPoint(sample);
  if (point?.point?.field === 'geometry') return point;
  return byAxisNames(numbers.filter(({ name }) => name.startsWith('geometry.coordinates.')));
}

/** Doubts a place that is one of many under different keys, such as `vehicles.v1.lon` beside `vehicles.v2.lon`. */
function doubtingKeys(place: PlaceGuess, numbers: NumberField[]): PlaceGuess {
  if (!place.x.name.includes('.')) return place;
  const withoutKey = ({ name }: NumberField): string => name.split('.').toSpliced(-2, 1).join('.');
  const places = numbers.filter((field) => withoutKey(field) === withoutKey(place.x)).length;
  if (places < FEWEST_KEYED_PLACES) return place;
  const doubt = `A record holds ${places} such places under different keys, and only this one is read. To read them all, send them as a list, and set source.each.`;
  return { ...place, doubt };
}

export function guessPlace(sample: Sample): PlaceGuess | undefined {
  const numbers = readAs('double', sample.fields);
  const feature = byGeometry(sample, numbers);
  if (feature) return feature;
  const named = byDegreeNames(sample, numbers);
  if (named?.inDegrees) return doubtingKeys(named, numbers);
  const axes = named ?? byAxisNames(numbers);
  const point = guessPoint(sample);
  if (point && (!axes || isBetter(point, axes))) return point;
  if (axes && !axes.isByValues) return axes;
  const guess = byValues(numbers);
  return !axes || (guess?.inDegrees && guess.x !== axes.x) ? guess : axes;
}
