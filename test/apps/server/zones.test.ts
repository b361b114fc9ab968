import { VectorTile } from '@mapbox/vector-tile';
import { PbfReader } from 'pbf';
import { expect, test } from 'vitest';
import { box, fileOf } from '../../core/zones/zones.js';
import { bytesOf, jsonOf, listen, pictureOf, serveBuilt, serveLive } from '../../support/http.js';

const ZONES = {
  west: [[box(-90, 0, -45, 45), box(-80, 10, -60, 30)]],
  fiji: [[box(170, -30, -170, -10)]],
  none: [[box(0, 0, 9, 9)]],
};
const POINTS = [
  { x: -50, y: 5 },
  { x: -50, y: 5 },
  { x: -175, y: -20 },
];
const zoned = () => ({ levels: undefined, zones: { file: fileOf(ZONES), id: 'name' } });
const valuesIn = ({ features }) => features.map(({ properties }) => [properties.zone, properties.value]);

test('zones are served as GeoJSON, as vector tiles and as a choropleth', async () => {
  const { url, tiles } = await serveBuilt(POINTS, zoned());
  const zones = `${url}/layers/p/zones`;
  expect(valuesIn(await jsonOf(zones))).toEqual([
    ['west', 2],
    ['fiji', 1],
    ['none', null],
  ]);
  expect(valuesIn(await jsonOf(`${zones}?bbox=-179,-25,-178,-20`))).toEqual([['fiji', 1]]);
  expect((await jsonOf(`${zones}?point=-50,40&geometry=false`)).features).toEqual([
    { type: 'Feature', properties: { zone: 'west', value: 2 }, geometry: null },
  ]);

  const featuresIn = async (path) => {
    const layer = new VectorTile(new PbfReader(await bytesOf(fetch(`${tiles}/${path}.mvt`)))).layers.p;
    return Array.from({ length: layer.length }, (_, index) =>
      layer.feature(index).toGeoJSON(...[1, 2, 0].map((at) => Number(path.split('/')[at]))),
    );
  };
  const west = (await featuresIn('0/0/0')).find(({ properties }) => properties.zone === 'west');
  expect(west.properties.value).toBe(2);
  expect(west.geometry.coordinates.map((ring) => Math.round(Math.min(...ring.map(([x]) => x))))).toEqual([
    -90, -80,
  ]);
  for (const path of ['3/0/4', '3/7/4'])
    expect(valuesIn({ features: await featuresIn(path) })).toEqual([['fiji', 1]]);
  expect((await fetch(`${tiles}/3/5/1.mvt`)).status).toBe(204);

  const { at } = await pictureOf(`${tiles}/0/0/0.png?colormap=0000ff,ff0000`);
  const inside = at(185, 245);
  const hole = at(156, 227);
  const fijiWest = at(505, 285);
  const fijiEast = at(6, 285);
  const empty = at(262, 250);
  expect([inside, hole, fijiWest, fijiEast, empty]).toEqual([
    'ff0000ff',
    '00000000',
    '0000ffff',
    '0000ffff',
    '00000000',
  ]);
  expect(await jsonOf(`${tiles}/0/0/0.json`)).toMatchObject({
    statusCode: 400,
    message: expect.stringContaining('/layers/p/zones'),
  });
});

test('a point changes the values and the ETag of its zone, and is announced to any view', async () => {
  const { add, layer } = await serveLive({ ...zoned(), time: { slice: '1m' } });
  await add(POINTS);
  const zones = `${layer}/zones?time=last:1h`;
  const headers = { 'if-none-match': (await fetch(zones)).headers.get('etag') };
  const watcher = await listen(`${layer}/events?zoom=9&bbox=1,1,2,2`);
  await add([{ x: 1, y: 1 }]);
  await expect.poll(watcher.tiles).not.toEqual([]);
  await expect
    .poll(async () => valuesIn(await (await fetch(zones, { headers })).json()))
    .toEqual([
      ['west', 2],
      ['fiji', 1],
      ['none', 1],
    ]);
  expect(valuesIn(await jsonOf(`${layer}/zones?time=2020-01-01`)).map(([, value]) => value)).toEqual([
    null,
    null,
    null,
  ]);
});

test('an H3 cell that is smaller than a pixel is still drawn', async () => {
  const { tiles } = await serveBuilt([{ x: 10, y: 50 }], { levels: undefined, zones: { h3: 9 } });
  expect((await pictureOf(`${tiles}/0/0/0.png?colormap=ff0000,ff0000`)).at(270, 173)).toBe('ff0000ff');
});
