// Finds the expressions that make degrees of a longitude and a latitude that are written in some other way.
import { nameInExpression } from '../../formats/expression/syntax.js';
import { wordsOf } from '../../formats/fields/field.js';
import { readingNearCities } from './cities.js';
import { freeName, hasFractions, liesWithin, mostly, type NumberField } from './field-kinds.js';
import { areDegrees, type Declared, type PlaceGuess, pointsOf } from './place.js';
import type { Sample, SampledField } from './sample.js';

const POWERS = [7, 6, 5];
/** No projection's northings reach this far, so greater whole numbers can only be degrees times 1e7. */
const BEYOND_METRES = 9e7;
const HEMISPHERES = { x: /^(e|w|east|west)$/i, y: /^(n|s|north|south)$/i };
const HEMISPHERE_NAME = /lat|lon|lng|hemi|(^|[\W_])(n.?s|e.?w)($|[\W_])/i;

/** A coordinate on its way to degrees: the values so far, and the expression that gives them. */
interface Axis extends NumberField {
  expr: string;
}

function converted(axis: Axis, expr: string, convert: (number: number) => number): Axis {
  const byRow = new Map([...axis.byRow].map(([row, number]) => [row, convert(number)]));
  const numbers = axis.numbers.map((number) => convert(number)).sort((a, b) => a - b);
  return { name: axis.name, expr, numbers, byRow };
}

function divided(axis: Axis, power: number): Axis {
  return converted(axis, `${axis.expr} / 1e${power}`, (number) => number / 10 ** power);
}

/** Converts the `ddmm.mmmm` of NMEA. */
function fromMinutes(axis: Axis): Axis {
  const { expr } = axis;
  const text = `((${expr} - ${expr} % 100) / 100 + ${expr} % 100 / 60)`;
  return converted(axis, text, (number) => Math.trunc(number / 100) + (number % 100) / 60);
}

/** Gives an axis the sign of its hemispheres, which decide where only some of the numbers have a sign of their own. */
function signed(written: Axis, { name, values, rows }: SampledField, negative: string): Axis {
  const axis = written.numbers[0] < 0 ? converted(written, `abs(${written.expr})`, Math.abs) : written;
  const isNegative = values.map((value) => String(value).trim().toLowerCase().startsWith(negative));
  const sign = `if(starts_with(lower(${nameInExpression(name)}), "${negative}"), -1, 1)`;
  const byRow = new Map(
    [...axis.byRow].map(([row, number]) => [row, isNegative[rows.indexOf(row)] ? -number : number]),
  );
  const isSignedAlready = [...byRow].every(([row, number]) => number === written.byRow.get(row));
  if (axis !== written && isSignedAlready) return written;
  // Only the span of the numbers matters from here on, and a sample on both sides of zero has the span of both.
  const signs = [...new Set(isNegative)].map((isBelow) => (isBelow ? -1 : 1));
  const numbers = signs.flatMap((each) => axis.numbers.map((number) => each * number)).sort((a, b) => a - b);
  return { name: axis.name, expr: `${axis.expr} * ${sign}`, numbers, byRow };
}

/** Finds the column of an axis's hemispheres, which is named for it or follows it. */
function hemispheresOf({ fields }: Sample, axis: NumberField, letters: RegExp): SampledField | undefined {
  const own = fields.findIndex(({ name }) => name === axis.name);
  const found = fields.filter(
    ({ name, values }, at) =>
      (at === own + 1 || HEMISPHERE_NAME.test(name)) &&
      mostly(values, (value) => letters.test(String(value).trim())),
  );
  return found.find(({ name }) => name.startsWith(axis.name)) ?? found.at(0);
}

function powerNamed({ name }: NumberField): number | undefined {
  const words = wordsOf(name).join(' ');
  return POWERS.find((power) => words.endsWith(` e ${power}`));
}

function powerByValues(x: Axis, y: Axis): number | undefined {
  if (areDegrees(x, y) || hasFractions(x) || hasFractions(y)) return undefined;
  const fitting = POWERS.filter((power) => areDegrees(divided(x, power), divided(y, power)));
  if (fitting.length === 1 && !liesWithin(y, BEYOND_METRES)) return fitting[0];
  const reading = readingNearCities(fitting.map((power) => pointsOf(divided(x, power), divided(y, power))));
  return reading === undefined ? undefined : fitting.at(reading);
}

function haveMinutes(x: Axis, y: Axis): boolean {
  const fits = (axis: Axis, most: number): boolean =>
    liesWithin(axis, 100 * most) && mostly(axis.numbers, (number) => Math.abs(number) % 100 < 60);
  const mayBeDegrees = (liesWithin(x, 360) && liesWithin(y, 90)) || areDegrees(y, x);
  return !mayBeDegrees && fits(x, 180) && fits(y, 90);
}

function runsTo360(x: Axis, y: Axis): boolean {
  const isEastward = x.numbers[0] >= 0 || !liesWithin(x, 180);
  const passes180 = x.numbers.some((number) => number > 180 && number <= 360);
  return isEastward && passes180 && liesWithin(x, 360) && liesWithin(y, 90);
}

/** `spelt` lists those of the two that are text such as 52°31'N. Gives undefined if they need no conversion, or none fits. */
export function computedAxes(
  sample: Sample,
  longitude: NumberField,
  latitude: NumberField,
  spelt: NumberField[],
): PlaceGuess | undefined {
  let x: Axis = { ...longitude, expr: nameInExpression(longitude.name) };
  let y: Axis = { ...latitude, expr: nameInExpression(latitude.name) };
  let doubt: string | undefined;
  const eastWest = hemispheresOf(sample, x, HEMISPHERES.x);
  const northSouth = hemispheresOf(sample, y, HEMISPHERES.y);
  const named = hasFractions(x) && areDegrees(x, y) ? undefined : powerNamed(x);
  const power = named ?? powerByValues(x, y);
  if (power !== undefined) {
    x = divided(x, power);
    y = divided(y, power);
    if (named === undefined) doubt = `These whole numbers are taken for degrees times 1e${power}.`;
  } else if (haveMinutes(x, y) && (hasFractions(y) || northSouth)) {
    x = fromMinutes(x);
    y = fromMinutes(y);
    if (!eastWest || !northSouth)
      doubt = 'These are taken for degrees and minutes, as in 5231.2 for 52°31.2′.';
  }
  if (eastWest && northSouth) {
    x = signed(x, eastWest, 'w');
    y = signed(y, northSouth, 's');
  } else if (runsTo360(x, y))
    x = converted(x, `if(${x.expr} > 180, ${x.expr} - 360, ${x.expr})`, (east) =>
      east > 180 ? east - 360 : east,
    );

  const declared: Declared = spelt.map(({ name }) => [name, { type: 'degrees' }]);
  function declare(axis: Axis, wish: string): NumberField {
    if (axis.expr === nameInExpression(axis.name)) return axis;
    const name = freeName(sample, wish, `${wish}_degrees`);
    declared.push([name, { expr: axis.expr }]);
    return { ...axis, name };
  }
  const place = { x: declare(x, 'lon'), y: declare(y, 'lat'), declared, inDegrees: true, doubt };
  return declared.length > 0 && areDegrees(x, y) ? place : undefined;
}
