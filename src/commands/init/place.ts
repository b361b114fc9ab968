// What a guess of the records' place consists of, and the tests that all the ways of guessing share.
import type { WrittenField } from '../../formats/expression/computed-fields.js';
import type { PointField, PointOrder } from '../../formats/points/point-reader.js';
import { type LonLat, readingNearCities } from './cities.js';
import { hasFractions, liesWithin, type NumberField } from './field-kinds.js';

/** The fields that a draft declares, by their names. */
export type Declared = [name: string, field: WrittenField][];

export interface PlaceGuess {
  /** The coordinates as the layer will have them. Without a `point`, their names are the layer's x and y. */
  x: NumberField;
  y: NumberField;
  point?: PointField;
  /** Whether the point is a pair whose order the user has to give. */
  lacksOrder?: boolean;
  declared?: Declared;
  inDegrees: boolean;
  /** Whether neither a name nor a form suggests coordinates. */
  isByValues?: boolean;
  /** A note on what the user should check about the guess. */
  doubt?: string;
}

export function areDegrees(x: NumberField, y: NumberField): boolean {
  return liesWithin(x, 180) && liesWithin(y, 90);
}

/** Tests whether numbers look like degrees, where no name says that they are. */
export function resembleDegrees(x: NumberField, y: NumberField): boolean {
  return areDegrees(x, y) && hasFractions(x) && !(liesWithin(x, 1) && liesWithin(y, 1));
}

export function pointsOf(x: NumberField, y: NumberField): LonLat[] {
  return [...x.byRow].flatMap(([row, first]) => {
    const second = y.byRow.get(row);
    return second === undefined ? [] : [{ x: first, y: second }];
  });
}

/** Finds the order of two coordinates, if only one order fits the globe. */
export function orderByRange(first: NumberField, second: NumberField): PointOrder | undefined {
  if (areDegrees(first, second) === areDegrees(second, first)) return undefined;
  return areDegrees(first, second) ? 'lon-lat' : 'lat-lon';
}

export function orderByCities(first: NumberField, second: NumberField): PointOrder | undefined {
  const reading = readingNearCities([pointsOf(first, second), pointsOf(second, first)]);
  return reading === undefined ? undefined : reading === 0 ? 'lon-lat' : 'lat-lon';
}
