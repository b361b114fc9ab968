// Guesses which two fields hold a record's position, and whether they are longitude and latitude.
import { wordsOf } from '../../formats/fields/field.js';
import { MOSTLY, type NumberField } from './field-kinds.js';

/** The words for longitude and latitude, with the most reliable pair first. */
const DEGREE_WORDS = [
  ['longitude', 'latitude'],
  ['lon', 'lat'],
  ['lng', 'lat'],
  ['long', 'lat'],
  ['longitud', 'latitud'],
  ['longitudine', 'latitudine'],
  ['längengrad', 'breitengrad'],
];
const AXIS_WORDS = [...DEGREE_WORDS, ['easting', 'northing'], ['x', 'y'], ['0', '1']];

export interface PlaceGuess {
  x: NumberField;
  y: NumberField;
  inDegrees: boolean;
  /** A note on what the user should check about the guess. */
  doubt?: string;
}

const liesWithin = ({ numbers }: NumberField, limit: number): boolean =>
  numbers.filter((number) => Math.abs(number) <= limit).length >= MOSTLY * numbers.length;

const areDegrees = (x: NumberField, y: NumberField): boolean => liesWithin(x, 180) && liesWithin(y, 90);

const hasFractions = ({ numbers }: NumberField): boolean => !numbers.every(Number.isInteger);

/** Finds two fields whose names differ only in that one has `xWord` where the other has `yWord`. */
function pairNamed(
  fields: readonly NumberField[],
  [xWord, yWord]: string[],
): [NumberField, NumberField] | undefined {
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

function byNames(fields: readonly NumberField[]): PlaceGuess | undefined {
  for (const words of AXIS_WORDS) {
    const [x, y] = pairNamed(fields, words) ?? [];
    if (!x || !y) continue;
    if (DEGREE_WORDS.includes(words) || x.name.endsWith('coordinates.0')) {
      if (areDegrees(x, y) || !areDegrees(y, x)) return { x, y, inDegrees: areDegrees(x, y) };
      return {
        x: y,
        y: x,
        inDegrees: true,
        doubt: 'These two are swapped, since only then do their values fit the globe.',
      };
    }
    const inDegrees = areDegrees(x, y) && hasFractions(x) && !(liesWithin(x, 1) && liesWithin(y, 1));
    return {
      x,
      y,
      inDegrees,
      doubt: inDegrees ? 'Their values could be degrees, and are taken for that.' : undefined,
    };
  }
  return undefined;
}

function byValues(fields: readonly NumberField[]): PlaceGuess | undefined {
  const [first, second] = [
    ...fields.filter(hasFractions),
    ...fields.filter((field) => !hasFractions(field)),
  ].slice(0, 2);
  if (fields.length < 2) return undefined;
  const [x, y] = areDegrees(second, first) && !areDegrees(first, second) ? [second, first] : [first, second];
  const inDegrees = areDegrees(x, y) && hasFractions(y);
  return {
    x,
    y,
    inDegrees,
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

export function guessPlace(fields: readonly NumberField[]): PlaceGuess | undefined {
  return byNames(fields) ?? byValues(fields);
}
