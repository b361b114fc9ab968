import { join } from 'node:path';
import { Readable } from 'node:stream';
import { VectorTile } from '@mapbox/vector-tile';
import apacheAvro from 'avro-js';
import Sqlite from 'better-sqlite3';
import jpeg from 'jpeg-js';
import { PbfReader } from 'pbf';
import { describe, expect, test } from 'vitest';
import { fileWith, folderWith, open, randomPoints } from '../../support/helpers.js';
import { bytesOf, jsonOf, LAYER, pictureOf, serveBuilt } from '../../support/http.js';
import { referenceRows } from '../../support/reference.js';

const CLEAR = '00000000';
const SUM = { value: { aggregate: 'sum', field: 'v' } };

describe('independent decoders read the same bins from', () => {
  const points = randomPoints(2000, 7);
  const expected = referenceRows(points, { levels: [0], aggregate: 'sum' }).map((row) => row.slice(3));
  const sorted = (bins) => bins.toSorted((a, b) => a[0] - b[0] || a[1] - b[1]);

  test('JSON', async () => {
    const { tiles, tiletide } = await serveBuilt(points, SUM);
    const { bins, ...rest } = await jsonOf(`${tiles}/0/0/0.json`);
    expect(rest).toEqual({
      z: 0,
      x: 0,
      y: 0,
      width: 256,
      height: 256,
      generation: (await tiletide.status('p')).generation,
      version: 2000,
    });
    expect(sorted(bins)).toEqual(expected);
  });

  test('Avro', async () => {
    const { tiles } = await serveBuilt(points, SUM);
    const records = await Readable.from([await bytesOf(fetch(`${tiles}/0/0/0.avro`))])
      .pipe(new apacheAvro.streams.BlockDecoder())
      .toArray();
    expect(records).toMatchObject([{ z: 0, width: 256, version: 2000 }]);
    expect(sorted(records[0].bins.map(({ col, row, value }) => [col, row, value]))).toEqual(expected);
  });

  test('MVT', async () => {
    const { tiles } = await serveBuilt(points, SUM);
    const layer = new VectorTile(new PbfReader(await bytesOf(fetch(`${tiles}/0/0/0.mvt`)))).layers.p;
    expect([layer.version, layer.extent]).toEqual([2, 4096]);
    const bins = Array.from({ length: layer.length }, (_, index) => {
      const feature = layer.feature(index);
      const [ring] = feature.loadGeometry();
      expect(ring.map(({ x, y }) => [x - ring[0].x, y - ring[0].y].join())).toEqual([
        '0,0',
        '16,0',
        '16,16',
        '0,16',
        '0,0',
      ]);
      return [ring[0].x / 16, ring[0].y / 16, feature.properties.value];
    });
    expect(sorted(bins)).toEqual(expected);
  });

  test('PNG', async () => {
    const { tiles } = await serveBuilt(points, SUM);
    const { at, data } = await pictureOf(`${tiles}/0/0/0.png?colormap=0:0000ff80;1e9:ff0000`);
    expect(expected.map(([col, row]) => at(col, row))).toEqual(
      expected.map(([, , value]) => (value <= 0 ? '0000ff80' : 'ff0000ff')),
    );
    expect(data.filter((byte, index) => index % 4 === 3 && byte > 0)).toHaveLength(expected.length);
  });

  test('JPEG, as near as it can', async () => {
    const { tiles } = await serveBuilt([{ x: 90, y: 45 }], { bins: 2 });
    const { data, width } = jpeg.decode(
      await bytesOf(fetch(`${tiles}/0/0/0.jpg?colormap=c80000&nodata=0000c8`)),
    );
    const near = (x, y) =>
      [...data.subarray(4 * (y * width + x), 4 * (y * width + x) + 3)].map(
        (byte) => Math.round(byte / 10) * 10,
      );
    expect([near(192, 64), near(64, 192)]).toEqual([
      [200, 0, 0],
      [0, 0, 200],
    ]);
  });
});

test('XYZ 2/2/1 and TMS 2/2/2 give the same north-up picture', async () => {
  const { tiles } = await serveBuilt([{ x: 10, y: 50 }]);
  const xyz = await pictureOf(`${tiles}/2/2/1.png`);
  expect(xyz.at(28, 91)).not.toBe(CLEAR);
  expect((await pictureOf(`${tiles}/2/2/2.png?scheme=tms`)).data.equals(xyz.data)).toBe(true);
});

test.each(['', 'scale=linear', 'scale=sqrt', 'scale=quantile', 'rescale=0,20'])(
  'a 10 beside a 1 and a 10 beside 1000 have one colour (%s)',
  async (query) => {
    const points = [
      [-135, 1],
      [-45, 10],
      [45, 10],
      [135, 1000],
    ].map(([x, v]) => ({ x, y: 10, v }));
    const { tiles } = await serveBuilt(points, { ...SUM, levels: 1, bins: [2, 1] });
    const [west, east] = await Promise.all([0, 1].map((x) => pictureOf(`${tiles}/1/${x}/0.png?${query}`)));
    expect(west.at(200, 9)).toBe(east.at(50, 9));
    expect(new Set([west.at(50, 9), west.at(200, 9), east.at(200, 9)]).size).toBe(3);
  },
);

test('an empty tile is a transparent PNG and an MVT without content, and 0/0/1 is no tile', async () => {
  const { tiles } = await serveBuilt([{ x: 10, y: 50 }]);
  const { width, data } = await pictureOf(`${tiles}/3/0/7.png`);
  expect([width, data.every((byte) => byte === 0)]).toEqual([256, true]);
  expect((await fetch(`${tiles}/3/0/7.mvt`)).status).toBe(204);
  expect(await jsonOf(`${tiles}/3/0/7.json`)).toMatchObject({ z: 3, x: 0, y: 7, version: 0, bins: [] });
  expect(await jsonOf(`${tiles}/0/0/1.png`)).toMatchObject({
    statusCode: 400,
    message: 'y is 1; expected at most 0 on level 0',
  });
});

test('zooms past a level, and between levels, enlarge its bins', async () => {
  const { tiles } = await serveBuilt([{ x: 11.25, y: 0 }], { levels: '1,5' });
  expect(await jsonOf(`${tiles}/7/68/64.json`)).toMatchObject({ z: 7, width: 64, bins: [[0, 0, 1]] });
  expect((await jsonOf(`${tiles}/7/69/64.json`)).bins).toEqual([]);
  expect(await jsonOf(`${tiles}/30/${17 * 2 ** 25}/${2 ** 29}.json`)).toMatchObject({
    width: 1,
    bins: [[0, 0, 1]],
  });
  expect(await jsonOf(`${tiles}/2/2/2.json`)).toMatchObject({ width: 128, bins: [[16, 0, 1]] });
  const { at } = await pictureOf(`${tiles}/7/68/64.png?colormap=ffffff`);
  expect([at(3, 3), at(4, 3), at(3, 4)]).toEqual(['ffffffff', CLEAR, CLEAR]);

  const odd = await serveBuilt([{ x: 0, y: 0 }], { levels: 0, bins: 3 });
  expect((await jsonOf(`${odd.tiles}/1/1/0.json`)).bins).toEqual([[0, 2, 1]]);
});

test('each output of stats is served, with an ETag of its own', async () => {
  const { tiles } = await serveBuilt(
    [1, 5].map((v) => ({ x: 0, y: 0, v })),
    { value: { aggregate: 'stats', field: 'v' } },
  );
  const responses = await Promise.all(
    ['', '?output=variance', '?output=count'].map((query) => fetch(`${tiles}/0/0/0.json${query}`)),
  );
  expect(await Promise.all(responses.map(async (response) => (await response.json()).bins[0][2]))).toEqual([
    3, 4, 2,
  ]);
  expect(new Set(responses.map(({ headers }) => headers.get('etag'))).size).toBe(3);
});

test('TileJSON describes the layer, and its template gives tiles', async () => {
  const { url } = await serveBuilt([{ x: 10, y: 50 }], { levels: '1-4', description: 'Line\none' });
  const tileJson = await jsonOf(`${url}/layers/p/tilejson.json?format=mvt&scheme=tms`);
  expect(tileJson).toMatchObject({
    tilejson: '3.0.0',
    name: 'p',
    description: 'Line\none',
    scheme: 'tms',
    minzoom: 1,
    maxzoom: 4,
    vector_layers: [{ id: 'p' }],
  });
  expect(tileJson.center).toEqual([expect.closeTo(10, 0), expect.closeTo(50, 0), 4]);
  expect((await fetch(tileJson.tiles[0].replace('{z}/{x}/{y}', '2/2/2'))).status).toBe(200);
});

test('TileJSON has no centre for a layer whose tiles hold no value', async () => {
  const { tiletide, url } = await serveBuilt([{ x: 10, y: 50 }]);
  await tiletide.add({ name: 'none', derive: 'sqrt(0 - p)' });
  const { bounds, center, data_bounds } = await jsonOf(`${url}/layers/none/tilejson.json`);
  expect([bounds.length, center, data_bounds]).toEqual([4, undefined, undefined]);
});

test("TileJSON's centre lies within its bounds, even for a zone beyond the map's edge", async () => {
  const { tiletide, url } = await serveBuilt([{ x: 10, y: 50 }]);
  const folder = folderWith({ 'p.csv': 'x,y\n10,87', 'z.wkt': 'POLYGON ((0 86, 20 86, 20 88, 0 88, 0 86))' });
  await tiletide.build({ name: 'z', x: 'x', y: 'y', zones: { file: `${folder}/z.wkt` } }, [
    `${folder}/p.csv`,
  ]);
  const { bounds, center } = await jsonOf(`${url}/layers/z/tilejson.json`);
  expect(center.slice(0, 2)).toEqual([10, bounds[3]]);
});

test('a tile is compressed only for a client that takes gzip', async () => {
  const { tiles } = await serveBuilt([{ x: 10, y: 50 }]);
  for (const [accepted, encoding] of [
    ['br, gzip', 'gzip'],
    ['gzip; q=0.5', 'gzip'],
    ['gzip;q=0', null],
    ['gzip; q=0.0 , br', null],
  ]) {
    const { headers } = await fetch(`${tiles}/0/0/0.json`, { headers: { 'accept-encoding': accepted } });
    expect(headers.get('content-encoding'), accepted).toBe(encoding);
  }
});

test('the OpenAPI document has every route', async () => {
  const { url } = await serveBuilt([{ x: 0, y: 0 }]);
  const { paths } = await jsonOf(`${url}/openapi.json`);
  const tile = '/layers/{name}/tiles/{z}/{x}/{y}.{format}';
  expect(Object.keys(paths).sort()).toEqual([
    '/events',
    '/healthz',
    '/layers',
    '/layers/{name}',
    '/layers/{name}/breakdown',
    '/layers/{name}/entities',
    '/layers/{name}/entities/{id}',
    '/layers/{name}/events',
    '/layers/{name}/features',
    '/layers/{name}/inspect',
    '/layers/{name}/spreads',
    '/layers/{name}/summary',
    '/layers/{name}/tilejson.json',
    tile,
    '/layers/{name}/timeline',
    '/layers/{name}/zones',
    '/metrics',
    ...[
      '',
      '/collections',
      '/collections/{name}',
      '/collections/{name}/map/tiles',
      '/collections/{name}/map/tiles/WebMercatorQuad',
      '/collections/{name}/map/tiles/WebMercatorQuad/{z}/{y}/{x}',
      '/conformance',
      '/tileMatrixSets',
      '/tileMatrixSets/WebMercatorQuad',
    ].map((path) => `/ogc${path}`),
    '/openapi.json',
    '/readyz',
    '/topics/{topic}',
    '/wmts/1.0.0/WMTSCapabilities.xml',
    '/wmts/1.0.0/{name}/default/WebMercatorQuad/{z}/{y}/{x}.png',
  ]);
  expect(paths['/topics/{topic}'].post.requestBody.content).toHaveProperty(['application/x-ndjson']);
  expect(paths[tile].get.parameters.map(({ name }) => name)).toEqual(
    expect.arrayContaining(['z', 'colormap', 'rescale', 'scheme']),
  );
});

test('a bad request gets its status, and the name of what is wrong', async () => {
  const { url } = await serveBuilt([{ x: 0, y: 0 }], { levels: '1-2' });
  for (const [path, statusCode, message] of [
    ['p/tiles/1/0/0.gif', 400, 'format must be one of png, webp, jpg, mvt, json, tif, avro'],
    ['p/tiles/1/-1/0.png', 400, 'x must be >= 0'],
    ['p/tiles/a/0/0.png', 400, 'z must be integer'],
    ['p/tiles/1/0/0.png?scale=cubic', 400, 'scale must be one of linear, log'],
    ['p/tiles/1/0/0.png?rescale=5,1', 400, 'rescale is "5,1"'],
    ['p/tiles/1/0/0.png?rescale=,1', 400, 'rescale is ",1"'],
    ['p/tiles/1/0/0.png?colormap=constructor', 400, 'colormap is "constructor"'],
    ['p/tiles/1/0/0.png?colormap=1:red', 400, 'colormap is "1:red"'],
    ['p/tiles/1/0/0.png?colormap=heat&colormap=magma', 400, 'colormap must be string'],
    ['p/tiles/1/0/0.png?nodata=12', 400, 'nodata is "12"'],
    ['p/tiles/1/0/0.png?time=last:5m', 400, 'time is given'],
    ['p/tiles/1/0/0.json?output=mean', 400, 'output is "mean"; expected count'],
    ['p/tilejson.json?colormap=nope', 400, 'colormap is "nope"'],
    ['p/events?zoom=x', 400, 'zoom is "x"'],
    ['p/events?bbox=1,2', 400, 'bbox is "1,2"'],
    ['p/tiles/0/0/0.png', 404, 'p has the levels 1-2'],
    ['%3Cb%3E%0D%0Ax/events', 404, 'no layer is named "<b>\\r\\nx"'],
    ['p/nothing', 404, 'no such route'],
  ]) {
    const response = await fetch(`${url}/layers/${path}`);
    expect([response.status, response.headers.get('content-type')], path).toEqual([
      statusCode,
      'application/json; charset=utf-8',
    ]);
    expect((await response.json()).message).toContain(message);
  }
});

test('a damaged tile is reported, and never served as data', async () => {
  const data = folderWith();
  const tiletide = await open({ data });
  await tiletide.build(LAYER, [fileWith('p.csv', 'x,y\n1,1')]);
  new Sqlite(join(data, 'store.db')).exec("UPDATE tiles SET data = x'0100010203040506'").close();
  const { url } = await tiletide.serve({ port: 0 });
  expect(await jsonOf(`${url}/layers/p/tiles/0/0/0.png`)).toMatchObject({
    statusCode: 500,
    message: expect.stringContaining('tile 0/0/0 is damaged'),
  });
});
