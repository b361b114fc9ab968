import { VectorTile } from '@mapbox/vector-tile';
import { PbfReader } from 'pbf';
import { expect, test } from 'vitest';
import { bytesOf, jsonOf, pictureOf, serveLive } from '../../support/http.js';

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

test.each([
  ['categories', { aggregate: 'categories', field: 'k', categories: ['bus', 'tram', 'ferry'] }],
  ['a series of counts', { aggregate: 'series', key: 'k', keys: ['bus', 'tram', 'ferry'] }],
])('a picture of one of %s leaves out where it has none, and the numbers keep their 0', async (_, value) => {
  const { tiletide, url, add, tiles } = await serveLive({ bins: 2, value });
  await add([
    { x: -9, y: 9, k: 'bus' },
    { x: 9, y: 9, k: 'tram' },
  ]);
  const opacities = async (address) => {
    const picture = await pictureOf(address);
    return [picture.at(10, 10), picture.at(200, 10)].map((colour) => colour.slice(6));
  };
  expect(await opacities(`${tiles}/0/0/0.png?output=bus`)).toEqual(['ff', '00']);
  expect(await opacities(`${tiles}/0/0/0.png?output=ferry`)).toEqual(['00', '00']);
  expect(await opacities(`${tiles}/0/0/0.png?output=ferry&smooth=true`)).toEqual(['00', '00']);
  const numbers = [
    [0, 0, 1],
    [1, 0, 0],
  ];
  expect((await jsonOf(`${tiles}/0/0/0.json?output=bus`)).bins).toEqual(numbers);
  await tiletide.add({ name: 'buses', derive: 'p.bus + 0' });
  expect((await jsonOf(`${url}/layers/buses/tiles/0/0/0.json`)).bins).toEqual(numbers);
});

test('a zone with none of a category is left out of its picture, and is in its vector tile', async () => {
  const value = { aggregate: 'categories', field: 'k', categories: ['bus', 'tram'] };
  const { add, tiles } = await serveLive({ levels: undefined, zones: { h3: 0 }, value });
  await add([{ x: 9, y: 9, k: 'tram' }]);
  const isPainted = async (output) =>
    (await pictureOf(`${tiles}/0/0/0.png?output=${output}`)).data.some(Boolean);
  expect([await isPainted('tram'), await isPainted('bus')]).toEqual([true, false]);
  const { p } = new VectorTile(new PbfReader(await bytesOf(fetch(`${tiles}/0/0/0.mvt?output=bus`)))).layers;
  expect(p.feature(0).properties.value).toBe(0);
});
