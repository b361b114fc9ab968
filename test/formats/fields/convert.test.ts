import fc from 'fast-check';
import { expect, test } from 'vitest';
import { toLonLat } from '../../../src/core/crs/crs.js';
import { converterOf } from '../../../src/formats/fields/convert.js';

function read(field, raw, style = undefined) {
  const value = converterOf('f', typeof field === 'string' ? { type: field } : field)(raw, style);
  return value?.reason ?? value;
}

test.each([
  ['double', ' −1.5e2 ', -150],
  ['double', '', undefined],
  ['double', '1,5', 'not-a-number'],
  ['float', 0.1, Math.fround(0.1)],
  ['float', 1e39, 'wrong-type'],
  ['byte', '-128', -128],
  ['byte', 128, 'wrong-type'],
  ['short', 32_768, 'wrong-type'],
  ['int', '2147483647', 2 ** 31 - 1],
  ['int', 1.5, 'wrong-type'],
  ['long', '4294967296', 2 ** 32],
  ['boolean', 'Yes', true],
  ['boolean', 0, false],
  ['boolean', 'maybe', 'wrong-type'],
  ['string', 12, '12'],
  ['string', ' e\u0301 ', 'é'],
  ['string', ['a'], 'wrong-type'],
  ['zero', undefined, 0],
  [{ type: 'constant', value: 'k' }, 5, 'k'],
  ['ipv4', '192.168.0.1', 3_232_235_521],
  ['ipv4', '192.168.0.256', 'wrong-type'],
  ['ipv4', '010.0.0.1', 'wrong-type'],
  [{ type: 'double', scale: 'log', base: 10 }, 1000, 3],
  [{ type: 'int', scale: 'log' }, 1, 0],
  [{ type: 'double', scale: 'log' }, 0, 'not-a-number'],
  [{ type: 'propertyMap', property: 'b' }, 'a=1; b = 2;b=3', 3],
  [{ type: 'propertyMap', property: 'c' }, 'a=1', undefined],
  [
    { type: 'propertyMap', property: 'u', separator: '|', assign: '\\s*:', valueType: 'string' },
    'a:1|u :x:y',
    'x:y',
  ],
  [
    {
      type: 'string',
      separator: '/',
      parts: [
        [0, 1],
        [-1, -1],
      ],
      join: '-',
    },
    'a/b/c/d',
    'a-b-d',
  ],
])('%j reads %j as %j', (field, raw, expected) => expect(read(field, raw)).toBe(expected));

test.each([
  ['1,234', 'unknown', 'ambiguous'],
  ['1,234', '.', 1234],
  ['1,234', ',', 1.234],
  ['1,234', 'likely-comma', 1.234],
  ['1.234', 'unknown', 'ambiguous'],
  ['1.234', 'likely-point', 1.234],
  ['1,234', 'likely-point', 'ambiguous'],
  ['1.234', ',', 1234],
  ['1.234', 'likely-comma', 'ambiguous'],
  ['0,123', 'unknown', 0.123],
  ['1.234,5', 'unknown', 1234.5],
  ['1\u00a0234,5', 'unknown', 1234.5],
  ["1'234.5", 'unknown', 1234.5],
  ['12,5', '.', 'not-a-number'],
  ['12.5', ',', 'not-a-number'],
  ['1,2,3', 'unknown', 'not-a-number'],
])('%j with the mark %j is %j', (text, decimal, expected) =>
  expect(read('double', text, { decimal })).toBe(expected),
);

test.each([
  [undefined, '2024-03-04', '2024-03-04T00:00Z'],
  [undefined, '2024-03-04T05:06:07.089+02:00', '2024-03-04T03:06:07.089Z'],
  [undefined, '2024/3/4 5:06', '2024-03-04T05:06Z'],
  [undefined, '20240304T050607Z', '2024-03-04T05:06:07Z'],
  [undefined, '04.03.2024', '2024-03-04T00:00Z'],
  [undefined, '4-Mar-24', '2024-03-04T00:00Z'],
  [undefined, 'March 4, 2024 12:30 AM', '2024-03-04T00:30Z'],
  [undefined, 'Mon, 04 Mar 2024 05:06:07 GMT', '2024-03-04T05:06:07Z'],
  [undefined, '25/03/2024', '2024-03-25T00:00Z'],
  [undefined, '3/25/24 1:00 PM', '2024-03-25T13:00Z'],
  [undefined, 1_709_528_767_000, '2024-03-04T05:06:07Z'],
  ['epoch-seconds', '1709528767', '2024-03-04T05:06:07Z'],
  ['yyMMddHHmm', '9912312359', '1999-12-31T23:59Z'],
  ['yyMMddHHmm', 903040506, '2009-03-04T05:06Z'],
  ['dd/MM/yyyy', '03/04/2024', '2024-04-03T00:00Z'],
  ['dd/MM/yyyy', '2024-04-03T00:00:00.000Z', '2024-04-03T00:00Z'],
  ['EEE MMM dd HH:mm:ss Z yyyy', 'Mon Mar 04 05:06:07 -0800 2024', '2024-03-04T13:06:07Z'],
  ["yyyy-MM-dd'T'HH:mm:ss.SSSX", '2024-03-04T05:06:07.008Z', '2024-03-04T05:06:07.008Z'],
  ["h 'o''clock' a, yyyy.DDD z", "5 o'clock pm, 2024.060 EST", '2024-02-29T22:00Z'],
])('with the format %j, %j is %s', (format, raw, iso) =>
  expect(read({ type: 'date', format }, raw)).toBe(Date.parse(iso)),
);

test.each([
  [undefined, '03/04/2024', 'ambiguous'],
  [undefined, '25/03/24', 'ambiguous'],
  [undefined, 20_240_304, 'ambiguous'],
  [undefined, '2023-02-29', 'wrong-type'],
  [undefined, '2024-03-04 25:00', 'wrong-type'],
  [undefined, '2024-03-04 05:00 XYZ', 'wrong-type'],
  [undefined, '4 Foo 2024', 'wrong-type'],
  ['yyMMddHHmm', '2413010000', 'wrong-type'],
])('with the format %j, %j is refused as %s', (format, raw, reason) =>
  expect(read({ type: 'date', format }, raw)).toBe(reason),
);

test('any instant comes back from its ISO text', () => {
  const dates = fc.date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true });
  fc.assert(
    fc.property(dates, (date) => read('date', date.toISOString()) === date.getTime()),
    { seed: 4, numRuns: 2000 },
  );
});

test('EPSG codes are known offline', () => {
  // The worked example of Ordnance Survey's guide to coordinate systems, whose datum shift is good to some metres.
  const [lon, lat] = toLonLat('EPSG:27700')(651_409.903, 313_177.27);
  expect(lon).toBeCloseTo(1.71605, 3);
  expect(lat).toBeCloseTo(52.65798, 3);
  expect(toLonLat('EPSG:32633')(500_000, 0)[0]).toBeCloseTo(15, 9);
  expect(toLonLat('EPSG:2048')(53_000, 3_755_000)).toEqual(
    [18.43, -33.92].map((degrees) => expect.closeTo(degrees, 1)),
  );
  expect(toLonLat('EPSG:3857')(3e7, 0)).toEqual([NaN, NaN]);
  expect(() => toLonLat('EPSG:4267')).toThrow('grid file');
  expect(() => toLonLat('EPSG:1')).toThrow('not in the register');
});

test.each(['dd/mm/yyyy', 'yyyy-MM-DD', 'YYYY', "yyyy 'open"])('the pattern %s is refused', (format) =>
  expect(() => converterOf('f', { type: 'date', format })).toThrow(/is the|not/),
);
