import { isIPv4 } from 'node:net';
import fc from 'fast-check';
import { DateTime, Duration } from 'luxon';
import { expect, test } from 'vitest';
import { formatIpv4, parseIpv4 } from '../../src/core/pyramid/ipv4.js';
import { parseDuration } from '../../src/core/time/duration.js';
import { parseInstant, slicesAskedFor } from '../../src/core/time/interval.js';
import { Slicing } from '../../src/core/time/slicing.js';
import { compileCondition } from '../../src/formats/expression/condition.js';
import { ExpressionError, parseExpression } from '../../src/formats/expression/syntax.js';
import { converterOf } from '../../src/formats/fields/convert.js';
import { compileDatePattern } from '../../src/formats/fields/date-pattern.js';
import { SIMPLE_TYPES } from '../../src/formats/fields/field.js';
import { plainNumber } from '../../src/formats/fields/number-text.js';
import { parseBbox } from '../../src/model/layer/bbox.js';
import { formatLevels, parseLevels } from '../../src/model/layer/levels.js';
import { parseColour } from '../../src/read/render/colour.js';
import { SCALES } from '../../src/read/render/scale.js';
import { styleOf } from '../../src/read/render/style.js';
import { UsageError } from '../../src/support/errors.js';
import { damagedText, isA, isPlainError, withstands } from './property.js';

const UTC = { zone: 'utc', locale: 'en-US' };
const INSTANTS = ['2024-02-29', '2023-12-31T23:59:59.123Z', '1999-01-30T10:20+05:30'];

test('a number with marks keeps its digits, and is what Number makes of it without them', () => {
  const texts = damagedText(['1,234,567.5', '−1.234,5', "12'345", '1.5e-3', '1 234']);
  return withstands(fc.tuple(texts, fc.constantFrom('.', ',')), {
    read: (input) => plainNumber(...input),
    check(plain, [text, mark]) {
      const bare = text.replace('−', '-').replace(mark === '.' ? /[,'\s]/g : /[.'\s]/g, '');
      expect(Number(plain)).toBe(Number(bare.replace(',', '.')));
      expect(Number(plain)).not.toBeNaN();
    },
  });
});

test('a field of any type gives a finite number, text or a truth, or a rejection', () => {
  const fields = fc.constantFrom(
    ...SIMPLE_TYPES.map((type) => ({ type })),
    ...['epoch-seconds', 'epoch-micros', 'yyMMdd'].map((format) => ({ type: 'date', format })),
    { type: 'double', scale: 'log' },
    { type: 'string', parts: [[-1, -1]] },
    { type: 'propertyMap', property: 'a' },
  );
  const raws = fc.oneof(
    damagedText(['12', 'yes', '10.0.0.1', 'a=1;b=2', '4 Mar 2024']),
    fc.double(),
    fc.jsonValue(),
  );
  return withstands(fc.tuple(fields, raws), {
    read: ([field, raw]) => converterOf('f', field)(raw),
    fails: isPlainError,
    check: (value) =>
      expect(Number.isFinite(value) || ['string', 'boolean'].includes(typeof value)).toBe(true),
    refused: [
      [{ type: 'date', format: 'epoch-seconds' }, 1e308],
      [{ type: 'date', format: 'constructor' }, 1],
    ],
    share: 2,
  });
});

test('a date without a pattern is the one that luxon reads', () => {
  const convert = converterOf('f', { type: 'date' });
  const formats = ['d MMM yyyy', 'MMMM d, yyyy h:mm a', 'd.M.yyyy H:mm', 'yyyy/M/d'];
  const written = formats.map((format) => DateTime.utc(2024, 2, 29, 12, 30).toFormat(format, UTC));
  return withstands(damagedText([...INSTANTS, ...written], ['T', 'Z', 'pm']), {
    read: convert,
    check(instant, text) {
      const readings = [
        DateTime.fromISO(text, UTC),
        ...formats.map((format) => DateTime.fromFormat(text, format, UTC)),
      ];
      expect(instant).toBe(readings.find(({ isValid }) => isValid)?.toMillis() ?? Math.trunc(instant));
    },
    share: 2,
  });
});

test.each(['dd/MM/yyyy HH:mm:ss', 'yyyyMMddHHmm', "d MMM yyyy 'at' h:mm a"])(
  'a date as %s is the one that luxon reads',
  (pattern) =>
    withstands(damagedText([DateTime.utc(2024, 2, 29, 12, 30).toFormat(pattern, UTC)]), {
      read: compileDatePattern(pattern),
      check(instant, text) {
        const reference = DateTime.fromFormat(text, pattern, UTC);
        // Java also takes fewer digits and more spaces than the pattern has.
        if (reference.invalidReason !== 'unparsable') expect(instant).toBe(reference.toMillis());
      },
    }),
);

test('a date pattern compiles or says what is wrong with it', () =>
  withstands(
    damagedText(["yyyy-MM-dd'T'HH:mm:ss.SSSX", "EEE, d MMM yy h 'o''clock' a"], [...'yMdDSz$^*?|']),
    {
      read: compileDatePattern,
      fails: isPlainError,
      check: (read) => expect(read('2024-03-04T05:06:07.089Z') ?? 0).not.toBeNaN(),
    },
  ));

test('an instant is the one that luxon reads', () =>
  withstands(damagedText(INSTANTS), {
    read: parseInstant,
    check(instant, text) {
      const iso = text.replace(/^(.{10}) /, '$1T').replace(' ', '+');
      expect(instant).toBe(DateTime.fromISO(iso, UTC).toMillis());
    },
    share: 2,
  }));

test('an interval covers some slices', () => {
  const slicings = [{ slice: '1h' }, { slice: '1mo', zone: 'Asia/Tehran' }].map(
    (settings) => new Slicing(settings),
  );
  const texts = damagedText(['0000-01-01/9999-12-31', '../2024-03-01T12:00Z', 'last:999y', '2024-03-01']);
  return withstands(fc.tuple(texts, fc.nat(1)), {
    read: ([text, kind]) => slicesAskedFor(text, slicings[kind], Date.UTC(2026, 0)),
    fails: isA(UsageError),
    check: ({ first, end }) => expect(first).toBeLessThan(end),
  });
});

test('a duration has the length that luxon gives it', () =>
  withstands(damagedText(['15m', '2 hours', '30s', '7d', '1w']), {
    read: parseDuration,
    check({ ms }, text) {
      const unit = { s: 'seconds', m: 'minutes', h: 'hours', d: 'days', w: 'weeks' }[/[a-z]/.exec(text)[0]];
      expect(ms).toBe(Duration.fromObject({ [unit]: parseInt(text) }).toMillis());
    },
  }));

test('levels are written back as they were read', () =>
  withstands(damagedText(['0-12', '0-3, 5,7 - 22']), {
    read: parseLevels,
    check(levels, text) {
      expect(parseLevels(formatLevels(levels))).toEqual(levels);
      expect(levels).toEqual(expect.arrayContaining(text.match(/\d+/g).map(Number)));
    },
    refused: ['0-4294967296'],
  }));

test('a box is four finite numbers', () =>
  withstands(damagedText(['-10.5,40, 3e1,50']), {
    read: parseBbox,
    check(box, text) {
      expect(box).toEqual(text.replaceAll('−', '-').split(',').map(parseFloat));
      expect(box.filter(Number.isFinite)).toHaveLength(4);
    },
    refused: ['0x10,0,20,1', '0,0,,1'],
  }));

test('an address is one that Node takes too', () =>
  withstands(damagedText(fc.ipV4()), {
    read(text) {
      expect(parseIpv4(text) !== undefined).toBe(isIPv4(text));
      return parseIpv4(text);
    },
    check: (address, text) => expect(formatIpv4(address)).toBe(text),
  }));

test('a colour is the bytes that its digits spell', () =>
  withstands(damagedText(['#0a1B2c', 'ff000080']), {
    read: parseColour,
    check: (colour, text) =>
      expect(colour).toEqual([...Buffer.from(`${text.trim().replace('#', '')}ff`, 'hex')].slice(0, 4)),
  }));

test('a style gives every value a colour', () => {
  const parameters = fc.record(
    {
      colormap: damagedText(['gray_r', '0000ff00,ff0000ff@0.8', '10:0000ff;1e2:ff0000ff;'], ['@']),
      rescale: damagedText(['0,10', '-1e308,0,0,1e308', '5e-324,1e-323']),
      scale: fc.constantFrom(...SCALES),
    },
    { requiredKeys: [] },
  );
  return withstands(fc.tuple(parameters, fc.double({ noNaN: true, noDefaultInfinity: true })), {
    read: ([given]) => styleOf(given, 'count', { min: 1, max: 9, quantiles: [1, 2, 9] }),
    fails: isA(UsageError),
    check({ palette, indexOf }, [, value]) {
      expect(palette[indexOf(value)].filter((channel) => channel === (channel & 255))).toHaveLength(4);
    },
  });
});

const holds = (source) =>
  compileCondition(parseExpression(source), {
    typeOf() {},
    optional: (name) => () => ({ a: 3, b: -2 })[name],
  })();

test('a damaged, long or deep condition is compiled or refused at one of its characters', () =>
  withstands(
    damagedText(
      ['a not in (1, 2) or !(pow(b, 2) >= .5e1)', 'lower(`c d`) <> "\\"" && a < date("2024-03-04")'],
      ['`', ' not ', ' in '],
    ),
    {
      read: holds,
      fails: (error) => error instanceof ExpressionError && /, at character \d+$/.test(error.message),
      accepted: [`a${'+a'.repeat(499)}>0`, `a>0${'||a>0'.repeat(499)}`],
      refused: ['(', '-', '!', 'not ', 'abs(', '[', 'a+', 'a+a*'].map(
        (opening) => `${opening.repeat(990)}a>0`,
      ),
    },
  ));

test('arithmetic and logic bind as they do in JavaScript', () => {
  const chain = (item, signs) =>
    fc
      .tuple(item, fc.array(fc.tuple(fc.constantFrom(...signs), item), { maxLength: 2 }))
      .map((parts) => parts.flat(2).join(' '));
  const sum = chain(fc.constantFrom('a', 'b', '- a', '2.5', '(a - b)'), ['+', '-', '*', '/ 2 *', '% 2 +']);
  const comparison = fc
    .tuple(sum, fc.constantFrom('<', '>=', '==', '!=', '+'), sum)
    .map((parts) => parts.join(' '));
  return withstands(chain(comparison, ['&&', '||']), {
    read: holds,
    fails: isA(ExpressionError),
    check: (result, source) => expect(result).toBe(new Function('a', 'b', `return ${source}`)(3, -2)),
  });
});
