// Writes the text of a layer file, with comments on what was guessed and on what else the records allow.
import { EARTH_RADIUS } from '../../core/surface/space.js';
import { nameInExpression } from '../../formats/expression/syntax.js';
import { POINT_ORDERS } from '../../formats/points/point-reader.js';
import { counted, formatCount } from '../../support/counts.js';
import { type ChangeEvents, KEYLESS_WARNING } from './change-events.js';
import { spanOfMost } from './field-kinds.js';
import { isCommon, timeFields } from './guess-time.js';
import type { SourceKeys } from './messages.js';
import { dimensionLines, freeFieldTest, timeLines, valueLines } from './offers.js';
import type { Declared, PlaceGuess } from './place.js';
import type { Samples } from './take-sample.js';
import { comment, list, mapping, scalar } from './yaml-text.js';

/** At the deepest level, the points span about 2 to the power of this many tiles. */
const LEVELS_BELOW_WHOLE = 7;
const DEEPEST = { least: 4, most: 16 };
const MOST_KEPT = 8;

export interface Findings {
  name: string;
  source: SourceKeys;
  samples: Samples;
  place: PlaceGuess;
  changes?: ChangeEvents;
}

function sourceLines({ source, samples: { listDoubt } }: Findings): string[] {
  return [
    ...(source.topic === undefined
      ? ['# As a stream, it reads the topic that is named like the layer.']
      : []),
    ...(listDoubt ? [comment(listDoubt)] : []),
    ...(Object.values(source).some((value) => value !== undefined) ? [`source: ${mapping(source)}`] : []),
  ];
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
function zeroLines({ x, y, point }: PlaceGuess): string[] {
  if (point || ![x, y].every(({ name, numbers }) => numbers.includes(0) && !name.includes('`'))) return [];
  return [
    '# Both hold zeros, which often stand for an unknown place. To leave out the records at 0, 0:',
    `# where: ${scalar(`\`${x.name}\` != 0 or \`${y.name}\` != 0`)}`,
  ];
}

function coordinateLines({ x, y, point, lacksOrder, doubt }: PlaceGuess): string[] {
  const remark = doubt ? [comment(doubt)] : [];
  if (!point) return [...remark, `x: ${scalar(x.name)}`, `y: ${scalar(y.name)}`];
  const choices = POINT_ORDERS.map((order) => `# point: ${mapping({ ...point, order })}`);
  return [
    ...remark,
    `point: ${point.order ? mapping(point) : scalar(point.field)}`,
    ...(lacksOrder ? ['# Until one of these takes its place, every record is rejected:', ...choices] : []),
  ];
}

function changeLines(
  { place, samples }: Findings,
  { id, deleted, notDeleted, isColumn }: ChangeEvents,
): string[] {
  if (!id) return [comment(KEYLESS_WARNING), `where: ${scalar(notDeleted)}`];
  const isFree = freeFieldTest(place, []);
  const keep = samples.records.fields
    .filter((field) => isColumn(field.name) && isFree(field))
    .slice(0, MOST_KEPT);
  const placeNames = place.point ? [place.point.field] : [place.x.name, place.y.name];
  return [
    '',
    '# These are changes to a table. The map mirrors it: each row counts once, where it is now.',
    'entities:',
    `  id: ${scalar(id.name)}`,
    `  deleted: ${scalar(deleted)}`,
    ...(keep.length > 0 ? [`  keep: ${list(keep.map(({ name }) => name))}`] : []),
    '# A row that loses its place leaves the map.',
    `where: ${scalar(placeNames.map((name) => `defined(${nameInExpression(name)})`).join(' and '))}`,
  ];
}

function placeLines(findings: Findings): string[] {
  const { place, source, changes } = findings;
  const { x, y, inDegrees } = place;
  const isTopic = source.topic !== undefined;
  const filter = changes && changeLines(findings, changes);
  if (inDegrees) {
    const whole = Math.floor(Math.log2(360 / Math.max(spanOfMost(x), spanOfMost(y))));
    const fitting = Number.isNaN(whole) ? DEEPEST.most : whole + LEVELS_BELOW_WHOLE;
    const deepest = Math.min(DEEPEST.most, Math.max(DEEPEST.least, fitting));
    const metres = formatCount((2 * Math.PI * EARTH_RADIUS) / 256 / 2 ** deepest);
    return [
      '# Longitude and latitude.',
      ...coordinateLines(place),
      ...(filter ?? zeroLines(place)),
      '',
      `# A bin of level ${deepest} is ${metres} m wide at the equator. Each further level halves that.`,
      `levels: 0-${deepest}`,
    ];
  }
  return [
    ...coordinateLines(place),
    ...(filter ?? []),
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

/** The offered time's field is declared here too, since a layer has only one `fields`, and reads none that it does not use. */
function fieldLines(declared: Declared): string[] {
  if (declared.length === 0) return [];
  return ['', 'fields:', ...declared.map(([name, field]) => `  ${scalar(name)}: ${mapping(field)}`)];
}

export function layerText(findings: Findings): string {
  const { name, source, samples, place, changes } = findings;
  const { records, outside } = samples;
  const own = timeFields(records);
  // A mirror of a table shows the present alone.
  const times = changes?.id
    ? []
    : [...own.filter((field) => isCommon(field, records)), ...timeFields(outside), ...own];
  const time = times.find(
    // Declaring an axis as a date would move the points.
    (field) => field.declared.length === 0 || ![place.x.name, place.y.name].includes(field.name),
  );
  return [
    `# Drafted from ${counted(records.records, 'record')}.`,
    `name: ${scalar(name)}`,
    ...sourceLines(findings),
    '',
    ...placeLines(findings),
    ...fieldLines([...(place.declared ?? []), ...(time?.declared ?? []), ...(changes?.id?.declared ?? [])]),
    '',
    ...valueLines(samples, place, own),
    ...dimensionLines(samples, place, own),
    ...(time ? ['', ...timeLines(time, source.topic !== undefined)] : []),
    '',
  ].join('\n');
}
