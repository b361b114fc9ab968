import fc from 'fast-check';
import { expect, test } from 'vitest';
import { AGGREGATES } from '../../support/aggregates.js';

function outputsOf(aggregate, groups) {
  const total = Float64Array.from(aggregate.empty);
  for (const values of groups) {
    const state = Float64Array.from(aggregate.empty);
    for (const value of values) aggregate.add(state, 0, value);
    aggregate.merge(total, 0, state, 0);
  }
  return Object.fromEntries(aggregate.outputs.map(({ name, finish }) => [name, finish(total, 0)]));
}

test.each(Object.keys(AGGREGATES))('%s is the same for any split of the values', (name) => {
  const groups = fc
    .array(fc.array(fc.integer({ min: -1000, max: 1000 })))
    .filter((lists) => lists.flat().length > 0);
  const property = fc.property(groups, (split) => {
    const whole = outputsOf(AGGREGATES[name], [split.flat()]);
    for (const [output, value] of Object.entries(outputsOf(AGGREGATES[name], split)))
      expect(value).toBeCloseTo(whole[output], 7);
  });
  fc.assert(property, { seed: 3 });
});

test('stats keep the variance of small differences between large values', () => {
  const groups = Array.from({ length: 1000 }, () => [[1e9 + 4], [1e9 + 7, 1e9 + 13, 1e9 + 16]]).flat();
  const { variance, mean, ...exact } = outputsOf(AGGREGATES.stats, groups);
  expect(variance).toBeCloseTo(22.5, 5);
  expect(mean).toBeCloseTo(1e9 + 10, 4);
  expect(exact).toEqual({ count: 4000, sum: 4000 * (1e9 + 10), min: 1e9 + 4, max: 1e9 + 16 });
});
