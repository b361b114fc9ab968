import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Histogram } from '../../../src/core/aggregate/histogram.js';
import { ByteReader, ByteWriter } from '../../../src/support/bytes.js';

function histogramOf(groups) {
  const merged = new Histogram();
  for (const values of groups) {
    const part = new Histogram();
    for (const value of values) part.add(value, 1);
    const writer = new ByteWriter();
    part.encode(writer);
    merged.mergeEncoded(new ByteReader(writer.view()));
  }
  return merged;
}

test('a histogram is the same for any split and order, and every value lies in a bucket', () => {
  const value = fc.oneof(
    fc.integer({ min: -500, max: 500 }),
    fc.double({ noNaN: true, noDefaultInfinity: true }).map((n) => n + 0),
  );
  const property = fc.property(fc.array(fc.array(value, { maxLength: 150, size: 'max' })), (groups) => {
    const values = groups.flat();
    const buckets = histogramOf(groups).buckets();
    expect(histogramOf([values.toReversed()]).buckets()).toEqual(buckets);
    expect(buckets.reduce((total, [, , count]) => total + count, 0)).toBe(values.length);
    expect(
      values.filter((number) => !buckets.some(([low, high]) => low <= number && number <= high)),
    ).toEqual([]);
  });
  fc.assert(property, { seed: 5 });
});

test('a narrow range far from zero still gets many buckets', () => {
  const kelvins = Array.from({ length: 5000 }, (_, index) => 280 + index / 250);
  expect(histogramOf([kelvins]).buckets().length).toBeGreaterThan(40);
});

test.each([
  ['smooth heights', (at) => 120 + 9 * Math.sin(at / 700)],
  ['depths', (at) => -4000 - 900 * Math.sin(at / 700)],
  ['whole heights', (at) => 2000 + (at % 50)],
  ['whole depths', (at) => -2000 - (at % 50)],
  ['two near values and a far one', (at) => [1.0001, 1.0002, 9e9][at % 3]],
  ['one value', () => 0.1],
  ['both signs', (at) => Math.sin(at)],
  ['a gap', (at) => (at === 9000 ? NaN : 5 + Math.sin(at))],
  ['a gap at the start', (at) => (at === 0 ? NaN : 5 + Math.sin(at))],
])('a whole tile of %s gives the histogram of its single values', (_, valueAt) => {
  const values = Float64Array.from({ length: 2 ** 15 }, (_, at) => valueAt(at));
  const whole = new Histogram();
  whole.add(77, 1);
  whole.addAll(values, values.length);
  expect(whole.buckets()).toEqual(histogramOf([[77, ...values.filter(Number.isFinite)]]).buckets());
});
