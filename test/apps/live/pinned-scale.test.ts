import fc from 'fast-check';
import { expect, test } from 'vitest';
import { pinScale } from '../../../src/apps/live/pinned-scale.js';

test.each(['log', 'linear'])('a %s scale moves a few times while a count grows to a million', (name) => {
  const scales = new Set();
  for (let max = 1, pinned; max < 1e6; max = Math.ceil(max * 1.01))
    scales.add((pinned = pinScale(name, 'heat', { min: 1, max }, pinned)));
  expect(scales.size).toBeLessThan(name === 'log' ? 20 : 70);
});

test('a scale holds while an extreme wavers, and narrows once the values have', () => {
  const wide = pinScale('linear', 'heat', { min: 0.12, max: 1.01 }, undefined);
  expect(wide.breaks).toEqual([0, 1.2]);
  expect(pinScale('linear', 'heat', { min: 0.21, max: 0.99 }, wide)).toBe(wide);
  expect(pinScale('linear', 'heat', { min: 0.5, max: 0.59 }, wide).breaks).toEqual([0.5, 0.6]);
});

test('any pinned scale covers the values, and holds for the same values', () => {
  const value = fc.double({ min: -1e300, max: 1e300, noNaN: true });
  const property = fc.property(
    fc.constantFrom('linear', 'log', 'sqrt', 'quantile'),
    fc.constantFrom('heat', 'diverging'),
    value,
    value,
    (name, colormap, a, b) => {
      const spread = {
        min: Math.min(a, b),
        max: Math.max(a, b),
        quantiles: [Math.min(a, b), a, Math.max(a, b)],
      };
      const pinned = pinScale(name, colormap, spread, undefined);
      expect(
        pinned.breaks.every(Number.isFinite) &&
          pinned.breaks[0] <= spread.min &&
          pinned.breaks.at(-1) >= spread.max,
      ).toBe(true);
      expect(pinScale(name, colormap, spread, pinned)).toBe(pinned);
    },
  );
  fc.assert(property, { seed: 11, numRuns: 3000 });
});
