export const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;
const WEEK_MS = 7 * DAY_MS;
const LONGEST_MS = 1000 * 366 * DAY_MS;

export const DURATION_EXPECTED = 'a whole number of s, m, h, d, w, mo or y, such as 15m';

export interface Duration {
  /** The length in milliseconds, counting a month as 31 days and a year as 366. */
  ms: number;
  /** The number of calendar months, if the unit is months or years. */
  months?: number;
  isWeeks?: boolean;
}

const UNITS: [spelling: RegExp, unit: Duration][] = [
  [/^(s|sec|seconds?)$/, { ms: 1000 }],
  [/^(m|min|minutes?)$/, { ms: 60_000 }],
  [/^(h|hours?)$/, { ms: HOUR_MS }],
  [/^(d|days?)$/, { ms: DAY_MS }],
  [/^(w|weeks?)$/, { ms: WEEK_MS, isWeeks: true }],
  [/^(mo|months?)$/, { ms: 31 * DAY_MS, months: 1 }],
  [/^(y|years?)$/, { ms: 366 * DAY_MS, months: 12 }],
];

export function parseDuration(text: string): Duration | undefined {
  const [, digits = '0', name = ''] = /^(\d+) ?([a-z]+)$/.exec(text) ?? [];
  const unit = UNITS.find(([spelling]) => spelling.test(name))?.[1];
  const count = Number(digits);
  if (!unit || count < 1 || count * unit.ms > LONGEST_MS) return undefined;
  return { ...unit, ms: count * unit.ms, months: unit.months && count * unit.months };
}

/** Parses a duration that has already been validated. */
export function durationOf(text: string): Duration {
  const duration = parseDuration(text);
  if (!duration) throw new Error(`${text} is no duration`);
  return duration;
}
