import { expect, test } from 'vitest';
import { Histogram } from '../../../src/core/aggregate/histogram.js';
import { positionOn, valueAt } from '../../../src/read/render/scale.js';
import { styleOf } from '../../../src/read/render/style.js';

function colours(parameters, values, spread = { min: 0, max: 100, quantiles: [] }) {
  const { palette, indexOf } = styleOf(parameters, 'mean', spread);
  return values.map((value) => Buffer.from(palette[indexOf(value)]).toString('hex'));
}

test.each([
  ['viridis', '440154ff', 'fde725ff'],
  ['viridis_r', 'fde725ff', '440154ff'],
  ['magma', '000004ff', 'fcfdbfff'],
  ['plasma', '0d0887ff', 'f0f921ff'],
  ['inferno', '000004ff', 'fcffa4ff'],
  ['diverging', '053061ff', '67001fff'],
])('%s has its published ends, also beyond the range', (colormap, low, high) => {
  expect(colours({ colormap }, [-5, 0, 100, 1e9])).toEqual([low, low, high, high]);
});

test('custom stops blend colour and alpha, evenly or at their positions', () => {
  expect(colours({ colormap: '00000000,ff0000ff' }, [0, 20, 100])).toEqual([
    '00000000',
    '33000033',
    'ff0000ff',
  ]);
  expect(colours({ colormap: '000000@0.2,ffffff@0.6' }, [10, 40, 80])).toEqual([
    '000000ff',
    '808080ff',
    'ffffffff',
  ]);
});

test.each([
  ['lte', 'aabb-'],
  ['lt', 'abb--'],
  ['gte', '-aabb'],
  ['gt', '--aab'],
  ['exact', '-a-b-'],
])('classes with the boundary %s', (boundary, expected) => {
  const found = colours(
    { colormap: '20:bbbbbbff;10:aaaaaaff', boundary, fallback: '00000001' },
    [5, 10, 15, 20, 25],
  );
  expect(found.map((colour) => colour[0].replace('0', '-')).join('')).toBe(expected);
});

test('a diverging ramp is centred on zero, and categories keep their colours whatever the range', () => {
  expect(colours({ colormap: 'diverging' }, [-100, 100], { min: -10, max: 100 })).toEqual([
    '053061ff',
    '67001fff',
  ]);
  expect(colours({ colormap: 'categorical' }, [0, 1, 11, -9])).toEqual([
    '4e79a7ff',
    'f28e2cff',
    'f28e2cff',
    'f28e2cff',
  ]);
});

test.each([
  ['linear', [-10, 30], 10],
  ['linear', [-1.7e308, 1.7e308], 0],
  ['log', [1, 10_000], 100],
  ['log', [0, 99], 9],
  ['log', [-50, 50], 0],
  ['sqrt', [0, 100], 25],
  ['quantile', [1, 2, 900], 2],
])('the middle of a %s scale over %j is %d', (name, breaks, middle) => {
  expect(positionOn({ name, breaks })(middle)).toBeCloseTo(0.5, 12);
  expect(valueAt({ name, breaks }, 0.5)).toBeCloseTo(middle, 9);
});

test('a quantile scale gives skewed values equal shares of the ramp', () => {
  const values = Array.from({ length: 4000 }, (_, index) => (index / 100 + 1) ** 4);
  const histogram = new Histogram();
  for (const value of values) histogram.add(value, 1);
  const position = positionOn({ name: 'quantile', breaks: histogram.quantiles(32) });
  for (const share of [0.1, 0.5, 0.9]) expect(position(values[share * 4000])).toBeCloseTo(share, 1);
});
