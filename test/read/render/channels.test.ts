import { expect, test } from 'vitest';
import { open } from '../../support/helpers.js';
import { pictureOf, serveBuilt } from '../../support/http.js';
import { rasterFolder } from '../../support/rasters.js';

const coloursIn = ({ data }) =>
  [...new Set(data.toString('hex').match(/.{8}/g))].filter((hex) => !hex.endsWith('00')).sort();

test('three bands are drawn as red, green and blue', async ({ skip }) => {
  const folder = rasterFolder(skip);
  const bands = [[[200, 0, null]], [[100, 50, null]], [[20, 150, null]]].map((rows, band) =>
    folder.write(`${band}.tif`, rows),
  );
  folder.gdal('gdalbuildvrt', '-separate', 'all.vrt', ...bands);
  folder.gdal('gdal_translate', 'all.vrt', 'in.tif');
  const tiletide = await open();
  await tiletide.import(folder.path('in.tif'), 'r', { layout: 'native' });
  const tile = `${(await tiletide.serve({ port: 0 })).url}/layers/r/tiles/0/0/0.png`;
  for (const [query, expected] of [
    ['rgb=b1,b2,b3', ['003296ff', 'c86414ff']],
    ['rgb=b3,b2,b1&rescale=0,100', ['33ffffff', 'ff8000ff']],
    ['rgb=b1,b2,b3&rescale=0,200,50,100,20,150', ['0000ffff', 'ffff00ff']],
  ])
    expect(coloursIn(await pictureOf(`${tile}?${query}`)), query).toEqual(expected);
  for (const query of [
    'rgb=b1,b2',
    'rgb=b1,b2,b9',
    'rgb=b1,b2,b3&colormap=viridis',
    'rgb=b1,b2,b3&rescale=1,2,3',
  ])
    expect((await fetch(`${tile}?${query}`)).status, query).toBe(400);
});

test.for([
  ['ylgnbu', ['081d58ff', 'ffffd9ff']],
  ['puor', ['2d004bff', '7f3b08ff']],
  ['spectral', ['5e4fa2ff', '9e0142ff']],
])("the ramp %s runs between ColorBrewer's ends", async ([colormap, [last, first]]) => {
  const { tiles } = await serveBuilt([{ x: 1, y: 1 }]);
  const colourAt = async (rescale) =>
    coloursIn(await pictureOf(`${tiles}/0/0/0.png?colormap=${colormap}&scale=linear&rescale=${rescale}`));
  expect([await colourAt('1,2'), await colourAt('0,1')]).toEqual([[first], [last]]);
});
