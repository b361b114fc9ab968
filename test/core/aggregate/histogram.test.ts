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
