import fc from 'fast-check';
import { DateTime } from 'luxon';
import { expect, test } from 'vitest';
import { slicesAskedFor } from '../../../src/core/time/interval.js';
import { idsCovering, rangeOf } from '../../../src/core/time/slice-id.js';
import { Slicing } from '../../../src/core/time/slicing.js';
import { seededRandom } from '../../support/helpers.js';

const sliceAround = (settings, time) => {
  const slicing = new Slicing(settings);
  const first = slicing.indexOf(Date.parse(time));
  return Object.values(slicing.intervalOf({ first, end: first + 1 })).join('/');
};

const ZONES = ['UTC', 'America/New_York', 'Europe/London', 'Asia/Kathmandu', 'Australia/Lord_Howe'];
const UNITS = { '1d': 'day', '1w': 'week', '1mo': 'month', '3mo': 'quarter', '1y': 'year' };

test.each(ZONES)('days, weeks, months and years in %s begin where Luxon has them', (zone) => {
  const random = seededRandom(1);
  for (const [slice, unit] of Object.entries(UNITS)) {
    const slicing = new Slicing({ slice, zone });
    for (let left = 300; left > 0; left--) {
      const time = Math.floor((random() * 90 - 20) * 365 * 86_400_000);
      const start = DateTime.fromMillis(time, { zone }).startOf(unit).toMillis();
      const index = slicing.indexOf(time);
      expect([slicing.startOf(index), slicing.indexOf(start), slicing.indexOf(start - 1)]).toEqual([
        start,
        index,
        index - 1,
      ]);
    }
  }
});

test.each([
  [
    'a day of 23 hours',
    '1d',
    'America/New_York',
    '2024-03-10T12:00Z',
    '2024-03-10T05:00:00Z/2024-03-11T04:00:00Z',
  ],
  [
    'a day of 25 hours',
    '1d',
    'America/New_York',
    '2024-11-04T04:30Z',
    '2024-11-03T04:00:00Z/2024-11-04T05:00:00Z',
  ],
  [
    'the first of a repeated hour',
    '1h',
    'America/New_York',
    '2024-11-03T05:30Z',
    '2024-11-03T05:00:00Z/2024-11-03T06:00:00Z',
  ],
  [
    'the second of a repeated hour',
    '1h',
    'America/New_York',
    '2024-11-03T06:30Z',
    '2024-11-03T06:00:00Z/2024-11-03T07:00:00Z',
  ],
  [
    'six hours on the clock',
    '6h',
    'Europe/Paris',
    '2024-03-31T01:30Z',
    '2024-03-30T23:00:00Z/2024-03-31T04:00:00Z',
  ],
  [
    'an end in a repeated hour',
    '90m',
    'America/New_York',
    '2024-11-03T06:10Z',
    '2024-11-03T05:30:00Z/2024-11-03T08:00:00Z',
  ],
  [
    'a day without a midnight',
    '1d',
    'America/Sao_Paulo',
    '2018-11-04T12:00Z',
    '2018-11-04T03:00:00Z/2018-11-05T02:00:00Z',
  ],
  [
    'the day after a skipped one',
    '1d',
    'Pacific/Apia',
    '2011-12-30T10:00Z',
    '2011-12-30T10:00:00Z/2011-12-31T10:00:00Z',
  ],
  ["India's hour", '1h', 'Asia/Kolkata', '2024-01-01T00:00Z', '2023-12-31T23:30:00Z/2024-01-01T00:30:00Z'],
  [
    'a leap February',
    '1mo',
    undefined,
    '2024-02-29T23:59:59.999Z',
    '2024-02-01T00:00:00Z/2024-03-01T00:00:00Z',
  ],
  [
    'a second before 1970',
    '1s',
    undefined,
    '1969-12-31T23:59:59.5Z',
    '1969-12-31T23:59:59Z/1970-01-01T00:00:00Z',
  ],
])('%s', (_, slice, zone, time, expected) => {
  expect(sliceAround({ slice, zone }, time)).toBe(expected);
});

test('a question takes the slices that it overlaps, and is half-open', () => {
  const asked = (time, settings = {}) =>
    Object.values(slicesAskedFor(time, new Slicing({ slice: '1h', ...settings }), 10.5 * 3_600_000));
  expect(asked('1970-01-01T03:20Z')).toEqual([3, 4]);
  expect(asked('1970-01-01T03:00/1970-01-01T05:00')).toEqual([3, 5]);
  expect(asked('1970-01-01T03:59/1970-01-01T05:00:00.001')).toEqual([3, 6]);
  expect(asked('1970-01-01T05:00 02:00/..')).toEqual([3, Infinity]);
  expect(asked('1970-01-01T05:00+0130/1970-01-01T05:00-02')).toEqual([3, 7]);
  expect(asked('/1970-01-02')).toEqual([-Infinity, 24]);
  expect(asked('1970-02', { slice: '1d' })).toEqual([31, 59]);
  expect(asked('1970-12', { slice: '1d', zone: 'Asia/Tokyo' })).toEqual([334, 365]);
  expect(asked('1972', { slice: '1d' })).toEqual([730, 1096]);
  expect(asked('1970-02/1971', { slice: '1d' })).toEqual([31, 365]);
  expect(() => asked('1970-13')).toThrow('a month or a year such as');
  expect(asked('last:2h')).toEqual([8, 11]);
  expect(asked('1970-01-02/1970-01-03', { slice: '1d', zone: 'Asia/Tokyo' })).toEqual([1, 2]);
  for (const wrong of [
    '',
    'now',
    '2024-02-30',
    'last:0m',
    'last:5',
    '1/2/3',
    '1700000000',
    '2024-01-01T25:00',
  ])
    expect(() => asked(wrong), wrong).toThrow(/^time is .*FROM\/TO/);
  expect(() => asked('2024-01-02/2024-01-02')).toThrow('its start before its end');
});

test('roll-ups hold each slice of an interval once, and are few', () => {
  const holds = (first, length, tiers) => {
    const ranges = idsCovering({ first, end: first + length }, [...Array(tiers).keys()]).map(rangeOf);
    expect([first, ...ranges.map(({ end }) => end)]).toEqual([
      ...ranges.map((range) => range.first),
      first + length,
    ]);
    expect(ranges.length).toBeLessThanOrEqual(14 * (tiers - 1) + length / 8 ** (tiers - 1));
  };
  fc.assert(
    fc.property(
      fc.integer({ min: -6e10, max: 2e11 }),
      fc.integer({ min: 1, max: 3000 }),
      fc.integer({ min: 1, max: 5 }),
      holds,
    ),
    { seed: 1 },
  );
});
