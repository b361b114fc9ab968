import { VectorTile } from '@mapbox/vector-tile';
import { PbfReader } from 'pbf';
import { expect, test } from 'vitest';
import { bytesOf, jsonOf, pictureOf, serveLive } from '../support/http.js';

test('a categorical layer is drawn and labelled by its leading category', async () => {
  const value = { aggregate: 'categories', field: 'k', categories: ['bus', '電車 "x"'] };
  const { add, tiles, layer } = await serveLive({ bins: 2, value });
  await add([
    ...['bus', '電車 "x"', '電車 "x"'].map((k) => ({ x: -9, y: 9, k })),
    { x: 9, y: 9, k: 'ferry' },
  ]);
  expect(await jsonOf(`${tiles}/0/0/0.json`)).toMatchObject({
    bins: [
      [0, 0, 1],
      [1, 0, 2],
    ],
    labels: ['bus', '電車 "x"', 'other'],
  });
  expect((await jsonOf(`${tiles}/0/0/0.json?output=${encodeURIComponent('電車 "x"')}`)).bins).toEqual([
    [0, 0, 2],
    [1, 0, 0],
  ]);
  expect((await jsonOf(layer)).labels).toEqual({ leading: ['bus', '電車 "x"', 'other'] });
  const picture = await pictureOf(`${tiles}/0/0/0.png`);
  expect([picture.at(10, 10), picture.at(200, 10), picture.at(10, 200)]).toEqual([
    'f28e2cff',
    'e15759ff',
    '00000000',
  ]);
  const { p } = new VectorTile(new PbfReader(await bytesOf(fetch(`${tiles}/0/0/0.mvt`)))).layers;
  expect({ ...p.feature(1).properties }).toEqual({ value: 2, label: 'other' });
});

test('a top layer of one bin a tile is drawn as words, whatever they hold', async () => {
  const { add, tiles } = await serveLive({ bins: 1, value: { aggregate: 'top', field: 'k' } });
  const inked = async () => {
    const { data } = await pictureOf(`${tiles}/0/0/0.png`);
    return data.filter((blue, at) => at % 4 === 2 && blue > 230).length;
  };
  await add([{ x: 1, y: 1, k: 'i' }]);
  const few = await inked();
  await add([{ x: 1, y: 1, k: '<span>&\u0000 WWW' }]);
  await expect.poll(inked).toBeGreaterThan(10 * few);
  expect(few).toBeGreaterThan(5);
  expect((await jsonOf(`${tiles}/0/0/0.json`)).words).toEqual([
    [0, 0, ['<span>&\u0000 WWW', 'i'].map((text) => ({ text, count: 1, error: 0 }))],
  ]);
  expect((await pictureOf(`${tiles}/1/0/0.png`)).at(128, 128)).toBe('00000000');
});

test('a layer whose default output has no value yet still gets its metadata', async () => {
  const { add, layer, tiles } = await serveLive({ value: { aggregate: 'series', fields: ['a', 'b'] } });
  await add([{ x: 1, y: 1, b: 4 }]);
  await expect
    .poll(async () => (await jsonOf(layer)).levels[0])
    .toMatchObject({ max: null, outputs: { b: { max: 4 } } });
  expect((await pictureOf(`${tiles}/0/0/0.png`)).at(128, 127)).toBe('00000000');
});
