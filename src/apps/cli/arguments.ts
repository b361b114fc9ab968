// Parsers for option values. Commander puts the option and the value in front of each message.
import { InvalidArgumentError } from 'commander';
import type { Bounds } from '../../core/pyramid/grid.js';
import { DURATION_EXPECTED, parseDuration } from '../../core/time/duration.js';
import { INSTANT_EXPECTED, parseInstant } from '../../core/time/interval.js';
import { BBOX_EXPECTED, parseBbox } from '../../model/layer/bbox.js';
import { LEVELS_EXPECTED, parseLevels } from '../../model/layer/levels.js';

const MILLISECONDS = { ms: 1, s: 1000, m: 60_000 };
const BYTES = { MiB: 2 ** 20, GiB: 2 ** 30 };

function checked<T>(value: T | undefined, expected: string): T {
  if (value === undefined) throw new InvalidArgumentError(`Expected ${expected}.`);
  return value;
}

function quantity(
  text: string,
  units: Partial<Record<string, number>>,
  min: number,
  max: number,
): number | undefined {
  const [, amount, unit] = /^(\d+(?:\.\d+)?)([a-z]*)$/i.exec(text) ?? ['', '', ''];
  const value = amount === '' ? NaN : Number(amount) * (units[unit] ?? NaN);
  return value >= min && value <= max ? value : undefined;
}

export function wholeNumber(min: number, max: number): (text: string) => number {
  return (text) =>
    checked(
      /^\d+$/.test(text) ? quantity(text, { '': 1 }, min, max) : undefined,
      `a whole number from ${min} to ${max}`,
    );
}

export function rate(text: string): number {
  return checked(quantity(text, { '': 1 }, 0.001, 1e9), 'a number of records a second, above 0');
}

export function windowLength(text: string): number {
  return checked(quantity(text, MILLISECONDS, 10, 600_000), 'a time from 10ms to 10m, such as 250ms or 2s');
}

export function memorySize(text: string): number {
  return checked(
    quantity(text, BYTES, 2 ** 20, 2 ** 40),
    'a size in MiB or GiB, from 1MiB on, such as 256MiB or 2GiB',
  );
}

/** Parses a duration into milliseconds. */
export function duration(text: string): number {
  return checked(parseDuration(text), DURATION_EXPECTED).ms;
}

export function orNone(parse: (text: string) => number): (text: string) => number | 'none' {
  return (text) => (text === 'none' ? text : Math.floor(parse(text)));
}

export function levels(text: string): number[] {
  return checked(parseLevels(text), LEVELS_EXPECTED);
}

export function bbox(text: string): Bounds {
  return checked(parseBbox(text), BBOX_EXPECTED);
}

/** Parses an ISO 8601 time, which is in UTC unless it names an offset. */
export function instant(text: string): Date {
  return new Date(checked(parseInstant(text), INSTANT_EXPECTED));
}

export function offsets(text: string): Record<number, number> {
  const expected = 'PARTITION:OFFSET for each partition once, such as 0:1200,1:980';
  const pairs = list(text).map((item) =>
    checked(/^(\d{1,9}):(\d{1,15})$/.exec(item)?.slice(1).map(Number), expected),
  );
  const byPartition = Object.fromEntries(pairs) as Record<number, number>;
  return checked(Object.keys(byPartition).length === pairs.length ? byPartition : undefined, expected);
}

/** Parses the log format. The empty string is allowed, because an empty environment variable counts as unset. */
export function logFormat(text: string): string {
  return checked(
    ['text', 'json', ''].find((format) => format === text),
    'text or json',
  );
}

export function list(text: string): string[] {
  return text.split(',').map((item) => item.trim());
}

/** Makes a parser for an option that may be repeated, or given a comma-separated list of choices. */
export function someOf<T extends string>(choices: readonly T[]): (text: string, earlier?: T[]) => T[] {
  return (text, earlier = []) => [
    ...earlier,
    ...list(text).map((item) =>
      checked(
        choices.find((choice) => choice === item),
        choices.join(', '),
      ),
    ),
  ];
}

export function repeated(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

export function number(text: string): number {
  return checked(text.trim() !== '' && Number.isFinite(Number(text)) ? Number(text) : undefined, 'a number');
}
