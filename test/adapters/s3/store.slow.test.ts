import { describe, expect, test } from 'vitest';
import { connect } from '../../../src/apps/library/connect.js';
import { commandIn } from '../../support/command.js';
import {
  CAUGHT_UP,
  csvOf,
  exportedRows,
  fileWith,
  folderWith,
  open,
  randomPoints,
  silent,
} from '../../support/helpers.js';
import { bytesOf, LAYER } from '../../support/http.js';
import { expectSameCells, randomRows, rasterFolder } from '../../support/rasters.js';
import {
  getObject,
  namesUnder,
  newPrefix,
  putObject,
  throughProxy,
  unreliable,
  useObjectStore,
} from '../../support/s3.js';
import { clusterOptions, servers } from '../../support/servers.js';
import { describeStoreContract } from '../ports/contracts.js';

useObjectStore();

const POINTS = randomPoints(500, 1);
const pointsFile = () => fileWith('p.csv', csvOf(POINTS));

describe('S3', () => describeStoreContract(() => ({ s3: newPrefix(), data: folderWith() })));

test('a layer that is built through throttling and cut connections equals an embedded one', async () => {
  const requests = await throughProxy(unreliable);
  const both = [await open({ s3: newPrefix() }), await open()];
  const layer = { ...LAYER, levels: '0-5', value: { aggregate: 'sum', field: 'v' } };
  const seen = [];
  for (const tiletide of both) {
    await tiletide.build(layer, [pointsFile()]);
    const { url } = await tiletide.serve({ port: 0 });
    seen.push([await exportedRows(tiletide, 'p'), await bytesOf(fetch(`${url}/layers/p/tiles/1/0/0.png`))]);
  }
  expect(seen[0]).toEqual(seen[1]);
  expect(seen[0][0].length).toBeGreaterThan(POINTS.length);
  expect(new Set(requests.filter(({ method }) => method === 'PUT').map(({ fault }) => fault)).size).toBe(3);
});

test('a swap whose answer is lost is still won once', async () => {
  const { store } = await connect({ s3: newPrefix(), data: folderWith(), logger: silent });
  let cuts = 0;
  await throughProxy(({ method, path }) =>
    method === 'PUT' && path.includes('documents') && cuts++ === 0 ? 'cut' : undefined,
  );
  const { store: cut } = await connect({ s3: newPrefix(), data: folderWith(), logger: silent });
  const key = { owner: 'o', name: 'd' };
  expect([await cut.swapDocument(key, 0, 'a'), await cut.swapDocument(key, 0, 'b'), cuts]).toEqual([
    true,
    false,
    1,
  ]);
  expect([await cut.readDocument(key), await store.readDocument(key)]).toEqual([
    { version: 1, text: 'a' },
    undefined,
  ]);
});

test('a server that ignores conditions gets no layer', async () => {
  await throughProxy(() => 'succeed');
  const s3 = newPrefix();
  await expect((await open({ s3 })).build(LAYER, [pointsFile()])).rejects.toThrow(
    'ignores If-None-Match and If-Match',
  );
  expect(await namesUnder(s3)).toEqual(['tiletide.json']);
});

test('streaming, a second store and a newer format are refused with the reason', async () => {
  const s3 = newPrefix();
  await expect((await open({ s3 })).add(LAYER)).rejects.toThrow('a request for every tile of every window');
  await expect(open({ s3, cassandra: '127.0.0.1:1' })).rejects.toThrow('only one store');
  const newer = newPrefix();
  await putObject(`${newer}/tiletide.json`, '{"format":7}');
  await expect((await open({ s3: newer })).layers()).rejects.toThrow(
    'has format 7, and this Tiletide reads format 1',
  );
});

test('the doctor names a bucket that is missing', async () => {
  const { findings } = await (await open({ s3: 's3://absent/maps' })).doctor();
  expect(findings.filter(({ level }) => level === 'problem').map(Object.values)).toEqual([
    expect.arrayContaining([
      expect.stringContaining('NoSuchBucket'),
      expect.stringContaining('create the bucket'),
    ]),
  ]);
});

test('a damaged object is named, and a removed layer leaves no tile', async () => {
  const s3 = newPrefix();
  await (await open({ s3 })).build(LAYER, [pointsFile()]);
  const tiles = async () => (await namesUnder(s3)).filter((name) => name.startsWith('tiles/'));
  const [first] = await tiles();
  const { bytes } = await getObject(`${s3}/${first}`);
  bytes[9] ^= 1;
  await putObject(`${s3}/${first}`, bytes);
  const tiletide = await open({ s3 });
  await expect(exportedRows(tiletide, 'p')).rejects.toThrow(`${first} is damaged`);
  await tiletide.delete('p');
  expect(await tiles()).toEqual([]);
});

test('an imported raster keeps its cells', async ({ skip }) => {
  const folder = rasterFolder(skip);
  const rows = randomRows(300, 280, 0.8, 1);
  const tiletide = await open({ s3: newPrefix() });
  await tiletide.import(folder.write('in.tif', rows), 'r', { layout: 'native' });
  await tiletide.exportFiles('r', 'geotiff', folder.path('out.tif'));
  expectSameCells(folder.read('out.tif').cells, rows.flat(), 0);
});

test('a streamed layer with time and dimensions is archived from Cassandra, and copied back', async ({
  skip,
}) => {
  skip(!servers);
  const options = clusterOptions();
  const cluster = await open(options);
  await cluster.add({ ...LAYER, time: { field: 't', slice: '1h' }, dimensions: ['kind'] });
  const timeOf = (index) => Date.UTC(2024, 0, 1, index % 7);
  await cluster.publish(
    'p',
    POINTS.map((point, index) => ({ ...point, t: timeOf(index), kind: `k${index % 3}` })),
  );
  await cluster.run(['p'], CAUGHT_UP);
  const s3 = newPrefix();
  const data = folderWith();
  await commandIn(folderWith(), options).ok('layers', 'copy', 'p', 'archived', '--to-s3', s3);
  await commandIn(folderWith(), { s3 }).ok('layers', 'copy', 'archived', 'back', '--to-data', data);
  for (const asked of [{}, { time: '2024-01-01T01:00Z/2024-01-01T04:00Z', where: 'kind == "k1"' }]) {
    const expected = await exportedRows(cluster, 'p', asked);
    expect(expected.length).toBeGreaterThan(100);
    expect(await exportedRows(await open({ s3 }), 'archived', asked)).toEqual(expected);
    expect(await exportedRows(await open({ data }), 'back', asked)).toEqual(expected);
  }
});
