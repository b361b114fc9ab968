// Writes the text of a layer file, with comments on what was guessed and on what else the records allow.
import { EARTH_RADIUS } from '../../core/surface/space.js';
import { durationOf } from '../../core/time/duration.js';
import { wordsOf } from '../../formats/fields/field.js';
import { counted, formatCount } from '../../support/counts.js';
import { categoryFields, dateFields, type NumberField, spanOfMost } from './field-kinds.js';
import { isNamedAsDegrees, type PlaceGuess } from './guess-place.js';
import { Sample } from './sample.js';

const MOST_SUGGESTIONS = 3;
/** At the deepest level, the points span about 2 to the power of this many tiles. */
const LEVELS_BELOW_WHOLE = 7;
const DEEPEST = { least: 4, most: 16 };
const MOST_SLICES = 2000;
const SLICES = ['1m', '1h', '1d', '1w', '1mo'];
const IDENTIFIERS = ['id', 'code', 'zip', 'key', 'index'];

/** Formats users' text as a YAML scalar, in quotes wherever YAML could take it for anything else. */
function scalar(text: string): string {
  if (/^[a-z_][\w.-]*$/i.test(text) && !/^(true|false|null)$/i.test(text)) return text;
  // These characters are escaped because some editors and parsers end a line, and so a comment, at them.
  return JSON.stringify(text).replace(
    /[\x7f-\x9f\u2028\u2029]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

const list = (items: readonly string[]): string => `[${items.map(scalar).join(', ')}]`;

function sourceLines({ source }: Sample): string[] {
  const keys = Object.entries(source).map(
    ([key, value]) => `${key}: ${Array.isArray(value) ? list(value) : scalar(value)}`,
  );
  const hint =
    source.topic === undefined ? ['# As a stream, it reads the topic that is named like the layer.'] : [];
  return [...hint, ...(keys.length > 0 ? [`source: { ${keys.join(', ')} }`] : [])];
}

function boundsAround({ x, y }: PlaceGuess): string {
  const [[left, right], [bottom, top]] = [x, y].map(({ numbers }) => {
    const min = numbers[0];
    const max = numbers[numbers.length - 1];
    const step = 10 ** Math.floor(Math.log10(max - min || 1));
    return [Math.floor(min / step) - 1, Math.ceil(max / step) + 1].map((steps) =>
      Number((steps * step).toPrecision(15)),
    );
  });
  return `[${[left, bottom, right, top].join(', ')}]`;
}

/** Suggests a filter for records at 0, 0, since even a few make the first view of a city span an ocean. */
function zeroLines({ x, y }: PlaceGuess): string[] {
  if (![x, y].every(({ name, numbers }) => numbers.includes(0) && !name.includes('`'))) return [];
  return [
    '# Both hold zeros, which often stand for an unknown place. To leave out the records at 0, 0:',
    `# where: ${scalar(`\`${x.name}\` != 0 or \`${y.name}\` != 0`)}`,
  ];
}

function placeLines(place: PlaceGuess, isTopic: boolean): string[] {
  const { x, y, inDegrees, doubt } = place;
  const axes = [...(doubt ? [`# ${doubt}`] : []), `x: ${scalar(x.name)}`, `y: ${scalar(y.name)}`];
  if (inDegrees) {
    const whole = Math.floor(Math.log2(360 / Math.max(spanOfMost(x), spanOfMost(y))));
    const deepest = Math.min(DEEPEST.most, Math.max(DEEPEST.least, whole + LEVELS_BELOW_WHOLE));
    const metres = formatCount((2 * Math.PI * EARTH_RADIUS) / 256 / 2 ** deepest);
    return [
      '# Longitude and latitude.',
      ...axes,
      ...zeroLines(place),
      '',
      `# A bin of level ${deepest} is ${metres} m wide at the equator. Each further level halves that.`,
      `levels: 0-${deepest}`,
    ];
  }
  return [
    ...axes,
    '',
    '# These are not degrees. To put them on the world map, name their system in place of the projection:',
    '# crs: EPSG:27700',
    ...(isTopic
      ? ['# Points beyond the bounds, which are a little wider than the sample, are rejected.']
      : []),
    `projection: { type: linear, bounds: ${isTopic ? boundsAround(place) : 'auto'} }`,
    `levels: 0-${LEVELS_BELOW_WHOLE}`,
  ];
}

function optionLines(sample: Sample, numbers: NumberField[], { x, y }: PlaceGuess): string[] {
  const dates = dateFields(sample);
  const isAmong = (fields: NumberField[], name: string): boolean =>
    fields.some((field) => field.name === name);
  const measures = numbers.filter(
    (field) =>
      !isAmong([x, y, ...dates], field.name) &&
      !isNamedAsDegrees(field) &&
      !wordsOf(field.name).some((word) => IDENTIFIERS.includes(word)),
  );
  const categories = categoryFields(sample).filter(({ name }) => !isAmong([...numbers, ...dates], name));
  const values = [
    ...measures.slice(0, MOST_SUGGESTIONS).map(({ name }) => `mean, field: ${scalar(name)}`),
    ...categories
      .slice(0, MOST_SUGGESTIONS)
      .map((field) => `categories, field: ${scalar(field.name)}, categories: ${list(field.categories)}`),
  ];
  const times = dates.slice(0, 1).flatMap((field) => {
    const slice = SLICES.find((length) => spanOfMost(field) / durationOf(length).ms <= MOST_SLICES) ?? '1y';
    return ['', '# To play it back over time:', `# time: { field: ${scalar(field.name)}, slice: ${slice} }`];
  });
  return [
    `# What a bin holds.${values.length > 0 ? ' Keep just one of these lines:' : ''}`,
    'value: count',
    ...values.map((value) => `# value: { aggregate: ${value} }`),
    ...times,
  ];
}

export function layerText(name: string, sample: Sample, numbers: NumberField[], place: PlaceGuess): string {
  return [
    `# Drafted from ${counted(sample.records, 'record')}.`,
    `name: ${scalar(name)}`,
    ...sourceLines(sample),
    '',
    ...placeLines(place, sample.source.topic !== undefined),
    '',
    ...optionLines(sample, numbers, place),
    '',
  ].join('\n');
}
