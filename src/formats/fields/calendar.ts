// The parts of a written date, and the instant that they name. Nothing here depends on the clock or the locale.

const MONTHS = 'january february march april may june july august september october november december'.split(
  ' ',
);
/** The offset of each named time zone, in hours east of Greenwich. */
const ZONES = new Map(
  Object.entries({ z: 0, ut: 0, utc: 0, gmt: 0, cet: 1, cest: 2 }).concat(
    ['e', 'c', 'm', 'p'].flatMap((letter, west): [string, number][] => [
      [`${letter}st`, -5 - west],
      [`${letter}dt`, -4 - west],
    ]),
  ),
);
/** A year of two digits lies from 1950 to 2049. */
const PIVOT_YEAR = 50;

export const ZONE = String.raw`(?:GMT|UTC)?[+-]\d\d?(?::?\d\d)?|[a-z]{1,4}`;

export type DateParts = Partial<
  Record<
    | 'year'
    | 'month'
    | 'day'
    | 'dayOfYear'
    | 'hour'
    | 'minute'
    | 'second'
    | 'fraction'
    | 'millis'
    | 'half'
    | 'zone',
    string
  >
>;

function monthOf(text: string): number {
  if (/^\d/.test(text)) return Number(text);
  return text.length < 3 ? NaN : 1 + MONTHS.findIndex((month) => month.startsWith(text.toLowerCase()));
}

function offsetMinutes(zone: string): number {
  const offset = /([+-])(\d\d?):?(\d\d)?$/.exec(zone);
  if (!offset) return 60 * (ZONES.get(zone.toLowerCase()) ?? NaN);
  const hours = Number(offset[2]);
  const minutes = Number(offset.at(3) ?? 0);
  return hours > 18 || minutes > 59 ? NaN : (offset[1] === '-' ? -1 : 1) * (60 * hours + minutes);
}

/**
 * Converts a date's parts to milliseconds since 1970, assuming UTC unless a zone is given. Returns undefined for a day
 * or a time that does not exist.
 */
export function instantOf(parts: DateParts): number | undefined {
  const { year = '1970', month = '1', day = '1', dayOfYear, half, fraction = '0', zone = 'Z' } = parts;
  const [hour, minute, second, millis] = [parts.hour, parts.minute, parts.second, parts.millis].map((part) =>
    Number(part ?? 0),
  );
  const fullYear = Number(year) + (year.length > 2 ? 0 : Number(year) < PIVOT_YEAR ? 2000 : 1900);
  const date = new Date(0);
  date.setUTCFullYear(fullYear, monthOf(month) - 1, Number(dayOfYear ?? day));
  const exists =
    date.getUTCFullYear() === fullYear &&
    (dayOfYear !== undefined || date.getUTCMonth() === monthOf(month) - 1);
  if (!exists || hour > (half ? 12 : 23) || minute > 59 || second > 59 || millis > 999) return undefined;
  const hours = half ? (hour % 12) + (/^p/i.test(half) ? 12 : 0) : hour;
  const minutes = 60 * hours + minute - offsetMinutes(zone);
  const instant =
    date.getTime() + 1000 * (60 * minutes + second) + millis + Number(fraction.padEnd(3, '0').slice(0, 3));
  return Number.isNaN(instant) ? undefined : instant;
}
