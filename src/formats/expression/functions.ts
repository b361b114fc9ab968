// The operators and functions that give a missing value when any argument is missing.
import { parseIpv4 } from '../../core/pyramid/ipv4.js';
import { readDate } from '../fields/date-text.js';
import type { Scalar, ScalarType } from '../fields/field.js';

export interface Signature {
  /** The type of the arguments. `same` allows any type, as long as all the arguments share it. */
  takes: ScalarType | 'same';
  count: number;
  gives: ScalarType;
  /**
   * Whether only constants are allowed as arguments. Parsing a column can fail, and a typed field reports that failure,
   * whereas a filter would hide it.
   */
  takesConstants?: boolean;
  apply: (...args: never[]) => Scalar | undefined;
}

const maths = (apply: (a: number, b: number) => number, count = apply.length): Signature => ({
  takes: 'number',
  count,
  gives: 'number',
  apply,
});
const comparison = (apply: (a: Scalar, b: Scalar) => boolean): Signature => ({
  takes: 'same',
  count: 2,
  gives: 'boolean',
  apply,
});
const ofText = (gives: ScalarType, apply: (a: string, b: string) => Scalar | undefined): Signature => ({
  takes: 'text',
  count: apply.length,
  gives,
  apply,
});

function clearDate(text: string): number | undefined {
  const instant = readDate(text);
  return typeof instant === 'number' ? instant : undefined;
}

export const FUNCTIONS = new Map<string, Signature>(
  Object.entries({
    '+': maths((a, b) => a + b),
    '-': maths((a, b) => a - b),
    '*': maths((a, b) => a * b),
    '/': maths((a, b) => a / b),
    '%': maths((a, b) => a % b),
    negate: maths((a) => -a),
    '==': comparison((a, b) => a === b),
    '!=': comparison((a, b) => a !== b),
    '<': comparison((a, b) => a < b),
    '<=': comparison((a, b) => a <= b),
    '>': comparison((a, b) => a > b),
    '>=': comparison((a, b) => a >= b),
    not: { takes: 'boolean', count: 1, gives: 'boolean', apply: (a: boolean): boolean => !a },
    abs: maths(Math.abs),
    floor: maths(Math.floor),
    ceil: maths(Math.ceil),
    round: maths(Math.round),
    sqrt: maths(Math.sqrt),
    log: maths(Math.log),
    log10: maths(Math.log10),
    log2: maths(Math.log2),
    exp: maths(Math.exp),
    sign: maths(Math.sign),
    sin: maths(Math.sin),
    cos: maths(Math.cos),
    tan: maths(Math.tan),
    sinh: maths(Math.sinh),
    cosh: maths(Math.cosh),
    tanh: maths(Math.tanh),
    asin: maths(Math.asin),
    acos: maths(Math.acos),
    atan: maths(Math.atan),
    atan2: maths(Math.atan2),
    pow: maths(Math.pow),
    min: maths(Math.min),
    max: maths(Math.max),
    lower: ofText('text', (text) => text.toLowerCase()),
    length: ofText('number', (text) => Array.from(text).length),
    contains: ofText('boolean', (text, part) => text.includes(part)),
    starts_with: ofText('boolean', (text, part) => text.startsWith(part)),
    ends_with: ofText('boolean', (text, part) => text.endsWith(part)),
    ipv4: { ...ofText('number', parseIpv4), takesConstants: true },
    date: { ...ofText('number', clearDate), takesConstants: true },
  } satisfies Record<string, Signature>),
);
