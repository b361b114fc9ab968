// GDAL reads the services as QGIS would. It runs beside this process, which has to go on serving.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { box, fileOf } from '../../core/zones/zones.js';
import { csvOf, fileWith, folderWith } from '../../support/helpers.js';
import { jsonOf, LAYER, pictureOf, serveBuilt } from '../../support/http.js';
import { gdalIn } from '../../support/programs.js';

const BERLIN = { x: 13.4, y: 52.5 };
const SYDNEY = { x: 151.2, y: -33.9 };
const POINTS = [BERLIN, SYDNEY, SYDNEY];
const STYLE = `colormap=${encodeURIComponent('1:ff0000ff;2:0000ffff')}&token=${encodeURIComponent('a&b')}`;
const WMTS = '/wmts/1.0.0/WMTSCapabilities.xml';
/** GDAL 3.6 takes a collection's box, which is in degrees, to be in the tiles' metres, so it is given one in metres. */
const OPEN_OPTIONS = ['CACHE=NO', 'MINX=-2e7', 'MINY=-2e7', 'MAXX=2e7', 'MAXY=2e7'];

async function served(skip) {
  const cwd = folderWith();
  gdalIn(cwd, skip);
  const env = { ...process.env, GDAL_ENABLE_WMS_CACHE: 'NO', no_proxy: '127.0.0.1' };
  const gdal = async (program, ...args) =>
    (await promisify(execFile)(program, args.map(String), { cwd, env })).stdout;
  const layer = { levels: '2-5', bins: 64, description: 'Tom & "Jerry" <b>\u0007' };
  const { tiletide, url } = await serveBuilt(POINTS, layer, { readToken: 'a&b' });
  const build = (keys) => tiletide.build({ ...LAYER, ...keys }, [fileWith('p.csv', csvOf(POINTS))]);
  await build({ name: 'plot', projection: { type: 'linear', bounds: [0, -90, 180, 90] } });
  await build({
    name: 'areas',
    levels: undefined,
    zones: { file: fileOf({ north: [[box(10, 50, 15, 55)]] }), id: 'name' },
  });
  return { url, gdal };
}

test.for([
  ['WMTS', (url, name) => [`WMTS:${url}${WMTS}?${STYLE},layer=${name}`]],
  [
    'OGC API - Tiles',
    (url, name) => [
      ...OPEN_OPTIONS.flatMap((option) => ['-oo', option]),
      `OGCAPI:${url}/ogc/collections/${name}?${STYLE}`,
    ],
  ],
])('GDAL finds each value at its place by %s', async ([, sourceOf], { skip }) => {
  const { url, gdal } = await served(skip);
  const colourAt = async (name, { x, y }) =>
    (await gdal('gdallocationinfo', '-valonly', '-wgs84', ...sourceOf(url, name), x, y))
      .trim()
      .split('\n')
      .map(Number);
  expect(await colourAt('p', BERLIN)).toEqual([255, 0, 0, 255]);
  expect(await colourAt('p', SYDNEY)).toEqual([0, 0, 255, 255]);
  expect((await colourAt('p', { x: 13.4, y: 53 }))[3]).toBe(0);
  expect(await colourAt('areas', { x: 11, y: 54 })).toEqual([255, 0, 0, 255]);
});

test('only layers on the world map are offered, and tiles have the stated size', async ({ skip }) => {
  const { url, gdal } = await served(skip);
  const { collections } = await jsonOf(`${url}/ogc/collections?${STYLE}`);
  expect(collections.map(({ id }) => id)).toEqual(['areas', 'p']);
  const { SUBDATASETS } = JSON.parse(await gdal('gdalinfo', '-json', `WMTS:${url}${WMTS}?${STYLE}`)).metadata;
  expect(Object.values(SUBDATASETS).flatMap((text) => /layer=(\w+)/.exec(text)?.[1] ?? [])).toEqual([
    'areas',
    'p',
  ]);

  const tileOf = (name) => `${url}/ogc/collections/${name}/map/tiles/WebMercatorQuad/2/1/2?${STYLE}`;
  for (const name of ['areas', 'p']) expect((await pictureOf(tileOf(name))).width).toBe(256);
  expect((await jsonOf(tileOf('plot'))).message).toContain('plot is a linear layer');
  expect((await jsonOf(`${url}${WMTS}?${STYLE}&output=nope`)).message).toContain('nope');
});
