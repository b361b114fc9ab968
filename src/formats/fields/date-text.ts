// Reads dates in the spellings that need no pattern.
import { type DateParts, instantOf, ZONE } from './calendar.js';
import { AMBIGUOUS } from './number-text.js';

const TIME = String.raw`(?:(?:T|,?\s+)(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d)(?:[.,](?<fraction>\d+))?)?(?:\s*(?<half>[ap]m))?(?:\s*(?<zone>${ZONE}))?)?`;
const WEEKDAY = String.raw`(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?`;

const spelling = (day: string, time = TIME): RegExp => new RegExp(`^${day}${time}$`, 'i');

const ISO = spelling(String.raw`(?<year>\d{4})(?<mark>[-/.])(?<month>\d\d?)\k<mark>(?<day>\d\d?)`);
const CLEAR = [
  ISO,
  spelling(
    String.raw`(?<year>\d{4})(?<month>\d\d)(?<day>\d\d)`,
    String.raw`T(?<hour>\d\d)(?<minute>\d\d)(?<second>\d\d)?(?:[.,](?<fraction>\d+))?(?<zone>${ZONE})?`,
  ),
  spelling(String.raw`(?<day>\d\d?)\.\s?(?<month>\d\d?)\.\s?(?<year>\d{4}|\d\d)`),
  spelling(
    String.raw`${WEEKDAY}(?<day>\d\d?)(?:st|nd|rd|th|\.)?[-\s](?<month>[a-z]{3,9})\.?,?[-\s](?<year>\d{4}|\d\d)`,
  ),
  spelling(String.raw`${WEEKDAY}(?<month>[a-z]{3,9})\.?\s(?<day>\d\d?)(?:st|nd|rd|th)?,?\s(?<year>\d{4})`),
];
const EITHER_ORDER = spelling(
  String.raw`(?<day>\d\d?)(?<mark>[-/])(?<month>\d\d?)\k<mark>(?<year>\d{4}|\d\d)`,
);

/** Reads a date both day first and month first. A reading is undefined if no such date exists. */
function readingsOf(
  text: string,
): { dayFirst?: number; monthFirst?: number; mayBeYearFirst: boolean } | undefined {
  const parts: DateParts | undefined = EITHER_ORDER.exec(text)?.groups;
  if (!parts) return undefined;
  return {
    dayFirst: instantOf(parts),
    monthFirst: instantOf({ ...parts, day: parts.month, month: parts.day }),
    mayBeYearFirst: parts.year?.length === 2,
  };
}

export function readIsoDate(text: string): number | undefined {
  const parts = ISO.exec(text)?.groups;
  return parts && instantOf(parts);
}

/** Reads a date as milliseconds since 1970. `dayFirst` is the order of day and month in the rest of the column. */
export function readDate(text: string, dayFirst?: boolean): number | typeof AMBIGUOUS | undefined {
  for (const pattern of CLEAR) {
    const parts = pattern.exec(text)?.groups;
    if (parts) return instantOf(parts);
  }
  const readings = readingsOf(text);
  if (!readings) return undefined;
  const order = dayFirst ?? orderShownBy(text);
  if (order !== undefined) return order ? readings.dayFirst : readings.monthFirst;
  return readings.dayFirst === readings.monthFirst ? readings.dayFirst : AMBIGUOUS;
}

/** Returns true if a date proves that days come first, false if it proves that months do, and otherwise undefined. */
export function orderShownBy(text: string): boolean | undefined {
  const readings = readingsOf(text);
  if (!readings || (readings.dayFirst === undefined) === (readings.monthFirst === undefined))
    return undefined;
  if (readings.monthFirst !== undefined) return false;
  return readings.mayBeYearFirst ? undefined : true;
}
