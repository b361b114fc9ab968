// Parses the `time` of a query: an instant, an interval or a trailing window.
import { quote, UsageError } from '../../support/errors.js';
import { parseDuration } from './duration.js';
import { EARLIEST, type SliceRange, type Slicing } from './slicing.js';
import type { TimeZone } from './time-zone.js';

export const INSTANT_EXPECTED = 'a time such as 2026-03-01, 2026-03-01T12:00Z or 2026-03-01T12:00:00+01:00';
const OPEN_ENDS = ['', '..'];
// A plus that was not escaped in a URL arrives as a space.
const INSTANT = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+ -]\d\d(?::?\d\d)?)?)?$/;
const YEAR_OR_MONTH = /^(\d{4})(?:-(0[1-9]|1[0-2]))?$/;

/** Parses an ISO 8601 time, or returns undefined. A time without an offset is in `zone`, or else in UTC. */
export function parseInstant(text: string, zone?: TimeZone): number | undefined {
  const [, day = '', time = '00:00', offset = ''] = INSTANT.exec(text) ?? [];
  const digits = offset.replace(/\D/g, '').padEnd(4, '0');
  const instant = Date.parse(
    `${day}T${time}${offset.startsWith('-') ? '-' : '+'}${digits.slice(0, 2)}:${digits.slice(2)}`,
  );
  // Date takes the 30th of February for a day in March.
  if (Number.isNaN(instant) || !new Date(day).toISOString().startsWith(day)) return undefined;
  return zone && offset === '' ? zone.instantOf(instant) : instant;
}

/** Gives the start and the end of a year such as `2024`, or of a month such as `2024-03`. */
export function periodOf(text: string, zone: TimeZone | undefined): number[] | undefined {
  const match = YEAR_OR_MONTH.exec(text);
  if (!match) return undefined;
  const month = match.at(2);
  const months = month === undefined ? [0, 12] : [Number(month) - 1, Number(month)];
  return months
    .map((index) => new Date(0).setUTCFullYear(Number(match[1]), index))
    .map((wall) => zone?.instantOf(wall) ?? wall);
}

/** Returns the slices that a query's time overlaps. An open end is infinite. */
export function slicesAskedFor(text: string, slicing: Slicing, now: number): SliceRange {
  const trailing = text.startsWith('last:') ? parseDuration(text.slice('last:'.length)) : undefined;
  if (trailing)
    return { first: slicing.indexOf(Math.max(EARLIEST, now - trailing.ms)), end: slicing.indexOf(now) + 1 };

  const parts = text.split('/');
  const ends = parts.map((part, end) => {
    if (parts.length === 2 && OPEN_ENDS.includes(part)) return end === 0 ? -Infinity : Infinity;
    return parseInstant(part, slicing.zone) ?? periodOf(part, slicing.zone)?.[0] ?? NaN;
  });
  const [from, to = from + 1] = periodOf(text, slicing.zone) ?? ends;
  if (parts.length > 2 || ends.some(Number.isNaN))
    throw new UsageError(
      `time is ${quote(text)}; expected ${INSTANT_EXPECTED}; a month or a year such as 2026-03; two of them as FROM/TO, with .. for an open end; or a window such as last:15m`,
    );
  if (from >= to) throw new UsageError(`time is ${quote(text)}; expected its start before its end`);
  return {
    first: from === -Infinity ? from : slicing.indexOf(from),
    end: to === Infinity ? to : slicing.indexOf(to - 1) + 1,
  };
}
