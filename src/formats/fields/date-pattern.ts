// The patterns of Java's SimpleDateFormat, read strictly and in English.
import { quote } from '../../support/errors.js';
import { type DateParts, instantOf, ZONE } from './calendar.js';
import { readIsoDate } from './date-text.js';

const NUMBERS: Partial<Record<string, [part: keyof DateParts, mostDigits: number]>> = {
  y: ['year', 4],
  M: ['month', 2],
  d: ['day', 2],
  D: ['dayOfYear', 3],
  H: ['hour', 2],
  h: ['hour', 2],
  K: ['hour', 2],
  m: ['minute', 2],
  s: ['second', 2],
  S: ['millis', 3],
};
const TEXTS: Partial<Record<string, string>> = {
  M: '(?<month>[a-z]{3,9})',
  E: '[a-z]{3,9}',
  a: '(?<half>[ap]m)',
  Z: `(?<zone>${ZONE})`,
  z: `(?<zone>${ZONE})`,
  X: `(?<zone>${ZONE})`,
};

const isNumber = (token = ''): boolean => token[0] in NUMBERS && !token.startsWith('MMM');

function sourceOf(token: string, next: string | undefined, previous: string | undefined): string {
  if (!/^[a-z]/i.test(token)) {
    const literal = token === "''" ? "'" : token.replace(/^'|'$/g, '').replaceAll("''", "'");
    return literal.replace(/[^\w\s]/g, '\\$&').replace(/\s+/g, '\\s+');
  }
  if (/^S{4,}$/.test(token)) return `(?<fraction>\\d{1,${token.length}})`;
  const number = NUMBERS[token[0]];
  const text = TEXTS[token[0]];
  if (number && isNumber(token)) {
    // With nothing between two numbers, only their widths tell them apart.
    const isPacked = isNumber(next) || isNumber(previous);
    return `(?<${number[0]}>\\d{${isPacked ? token.length : `1,${number[1]}`}})`;
  }
  if (text) return text;
  throw new Error(`the letter ${quote(token[0])} is not one of y M d D H h K m s S a E Z z X`);
}

/**
 * Compiles a pattern into a function that reads a date as milliseconds since 1970. Throws if the pattern is invalid.
 */
export function compileDatePattern(pattern: string): (written: string | number) => number | undefined {
  const tokens = pattern.match(/([a-zA-Z])\1*|'(?:[^']|'')*'|[^a-zA-Z']+/g) ?? [];
  if (tokens.join('') !== pattern) throw new Error('a quote is not closed');
  const parts = tokens.map((token, index) => sourceOf(token, tokens[index + 1], tokens[index - 1]));
  const names = parts.flatMap((part) => /^\(\?<(\w+)/.exec(part)?.[1] ?? []);
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated !== undefined)
    throw new Error(`it has the ${repeated} twice; MM is the month, and mm the minute`);
  if (names.includes('minute') && !names.includes('hour'))
    throw new Error('it has a minute and no hour; MM is the month, and mm the minute');
  if (names.includes('dayOfYear') && names.includes('month'))
    throw new Error('it has a month and the day of the year; dd is the day of the month');
  if (names.length === 0) throw new Error('it has no part of a date');
  const expression = new RegExp(`^${parts.join('')}$`, 'i');
  return (written) => {
    // A date that arrives as a number has lost its leading zeros.
    const text = typeof written === 'number' ? String(written).padStart(pattern.length, '0') : written;
    const found = expression.exec(text)?.groups;
    // ISO 8601 is accepted too, because it is unambiguous and `publish` rewrites some dates in it.
    return found ? instantOf(found) : readIsoDate(text);
  };
}
