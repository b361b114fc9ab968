import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import pLimit from 'p-limit';
import { expect, test, vi } from 'vitest';
import { commandIn } from '../../support/command.js';
import {
  CAUGHT_UP,
  csvOf,
  exportedRows,
  fileWith,
  folderWith,
  open,
  randomPoints,
  textOf,
} from '../../support/helpers.js';
import { LAYER } from '../../support/http.js';
import { writtenByPyArrow } from '../../support/parquet.js';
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

useObjectStore();

const POINTS_IN_ROWS = Array.from({ length: 90_000 }, (_, at) => ({
  x: (at % 300) / 10,
  y: Math.floor(at / 300) / 10,
}));
const totalOf = (requests) => requests.reduce((total, { bytes }) => total + bytes, 0);

async function rowsFrom(files) {
  const tiletide = await open();
  await tiletide.build(LAYER, files);
  return exportedRows(tiletide, 'p');
}

test('a prefix is read whole, over several pages of its listing, and not with its neighbour', async () => {
  const prefix = newPrefix();
  const points = randomPoints(1010, 1);
  await pLimit(8).map(points, (point, index) =>
    putObject(`${prefix}/day/part ${index}+%.csv`, csvOf([point])),
  );
  await putObject(`${prefix}/day-two/part.csv`, csvOf(points));
  const requests = await throughProxy();
  expect(await rowsFrom([`${prefix}/day`])).toEqual(await rowsFrom([fileWith('p.csv', csvOf(points))]));
  expect(requests.some(({ path }) => path.includes('continuation-token'))).toBe(true);
});

test('throttled and cut downloads go on where they stopped', async () => {
  const text = csvOf(randomPoints(20_000, 2));
  const prefix = newPrefix();
  const objects = [
    await putObject(`${prefix}/a.csv`, text),
    await putObject(`${prefix}/b.csv.gz`, gzipSync(text)),
  ];
  const requests = await throughProxy(unreliable);
  const file = fileWith('p.csv', text);
  expect(await rowsFrom(objects)).toEqual(await rowsFrom([file, file]));
  expect(requests.filter(({ fault, range }) => fault === 'cut' && range).length).toBeGreaterThan(0);
});

test('an object that is replaced while it is read is an error', async () => {
  const object = await putObject(`${newPrefix()}/a.csv`, csvOf(randomPoints(20_000, 2)));
  await throughProxy(async ({ range }) => {
    if (range?.startsWith('bytes=65536')) await putObject(object, csvOf(randomPoints(20_000, 3)));
  });
  await expect(rowsFrom([object])).rejects.toThrow('changed while it was being read');
});

test('of a Parquet file, only the columns that the layer needs are fetched', async ({ skip }) => {
  const script = `
import os
write("p", dict(x=[i / 100 for i in range(4000)], y=[1.0] * 4000, other=[os.urandom(2000) for _ in range(4000)]))`;
  const file = writtenByPyArrow(script, skip)('p');
  const object = await putObject(`${newPrefix()}/p.parquet`, readFileSync(file));
  const requests = await throughProxy();
  expect(await rowsFrom([object])).toEqual(await rowsFrom([file]));
  expect(totalOf(requests)).toBeLessThan(readFileSync(file).length / 3);
});

test('of a GeoTIFF, only the blocks in the box are fetched', async ({ skip }) => {
  const folder = rasterFolder(skip);
  folder.write('small.tif', randomRows(200, 200, 1, 1));
  folder.gdal(
    'gdal_translate',
    '-outsize',
    2000,
    2000,
    '-ot',
    'Float32',
    '-co',
    'TILED=YES',
    'small.tif',
    'in.tif',
  );
  const bytes = readFileSync(folder.path('in.tif'));
  const object = await putObject(`${newPrefix()}/in.tif`, bytes);
  const requests = await throughProxy();
  const tiletide = await open();
  const cells = [];
  for (const file of [object, folder.path('in.tif')]) {
    await tiletide.import(file, 'r', { bbox: [10.5, 50.5, 10.6, 50.6] });
    await tiletide.exportFiles('r', 'geotiff', folder.path('out.tif'));
    cells.push(folder.read('out.tif').cells);
  }
  expectSameCells(cells[0], cells[1], 0);
  expect(totalOf(requests)).toBeLessThan(bytes.length / 3);
});

test('init and publish read objects, and say nothing of the client', async () => {
  const object = await putObject(`${newPrefix()}/trips.csv`, 'lon,lat\n13.4,52.5\n2.3,48.9\n');
  const data = folderWith();
  const command = commandIn(folderWith({ 'p.json': JSON.stringify({ ...LAYER, x: 'lon', y: 'lat' }) }), {
    data,
  });
  const drafted = await command.run('init', object);
  expect([drafted.status, drafted.stdout + drafted.stderr]).toEqual([0, expect.stringContaining('lon')]);
  expect(drafted.stderr).not.toMatch(/warning/i);
  await command.ok('add', 'p.json');
  await command.ok('publish', 'p', object);
  const tiletide = await open({ data });
  await tiletide.run(['p'], CAUGHT_UP);
  expect((await tiletide.status('p')).accepted).toBe(2);
});

test('exports equal those on a disk, and replace only a folder of tiles', async () => {
  await throughProxy(unreliable);
  const tiletide = await open();
  await tiletide.build(LAYER, [fileWith('p.csv', csvOf(randomPoints(300, 1)))]);
  const prefix = newPrefix();
  const folder = folderWith();
  await tiletide.exportFiles('p', 'png', `${prefix}/site`);
  for (const place of [prefix, folder]) {
    await tiletide.exportFiles('p', 'png', `${place}/site`, { levels: [0, 1] });
    await tiletide.exportFiles('p', 'pmtiles', `${place}/p.pmtiles`);
  }
  const files = readdirSync(folder, { recursive: true }).filter((name) => name.includes('.'));
  expect(await namesUnder(prefix)).toEqual(files.sort());
  for (const name of files)
    expect((await getObject(`${prefix}/${name}`)).bytes).toEqual(readFileSync(join(folder, name)));
  expect((await getObject(`${prefix}/site/0/0/0.png`)).type).toBe('image/png');

  await putObject(`${prefix}/mine/notes.txt`, 'mine');
  await expect(tiletide.exportFiles('p', 'png', `${prefix}/mine`)).rejects.toThrow('/mine');
  expect(await namesUnder(`${prefix}/mine`)).toEqual(['notes.txt']);
});

test('a large export goes up in parts', async () => {
  const data = folderWith();
  const tiletide = await open({ data });
  await tiletide.build({ ...LAYER, levels: '5' }, [fileWith('p.csv', csvOf(POINTS_IN_ROWS))]);
  const requests = await throughProxy();
  const object = `${newPrefix()}/p.geojson`;
  const command = commandIn(folderWith(), { data });
  await command.ok('export', 'p', '--format', 'geojson', '--out', object);
  const written = Buffer.from(await command.ok('export', 'p', '--format', 'geojson'));
  expect((await getObject(object)).bytes.equals(written)).toBe(true);
  expect(requests.filter(({ path }) => path.includes('partNumber')).length).toBeGreaterThan(1);
});

test('a missing object, a missing bucket and wrong keys are named', async () => {
  const object = `${newPrefix()}/none.csv`;
  await expect(rowsFrom([object])).rejects.toThrow(/none\.csv.*no such object/);
  await expect(rowsFrom(['s3://no-bucket/a.csv'])).rejects.toThrow(/no-bucket.*NoSuchBucket/);
  vi.stubEnv('AWS_SECRET_ACCESS_KEY', 'wrong');
  await expect(rowsFrom([object])).rejects.toThrow(/none\.csv.*403; check the keys/);
});

test('an export is refused where its bucket is missing, or a file and a folder would meet', async () => {
  const tiletide = await open();
  await tiletide.build(LAYER, [fileWith('p.csv', 'x,y\n1,1')]);
  const prefix = newPrefix();
  const file = await putObject(`${prefix}/a`, 'mine');
  await expect(tiletide.exportFiles('p', 'pmtiles', 's3://no-bucket/a')).rejects.toThrow('NoSuchBucket');
  await expect(tiletide.exportFiles('p', 'pmtiles', prefix)).rejects.toThrow('is a folder');
  await expect(tiletide.exportFiles('p', 'png', file)).rejects.toThrow('is a file');
  await expect(open({ data: prefix })).rejects.toThrow('for S3, use --s3');
});

test("a layer file's zones may lie in S3", async () => {
  const geometry = {
    type: 'Polygon',
    coordinates: [
      [
        [0, 0],
        [2, 0],
        [2, 2],
        [0, 2],
        [0, 0],
      ],
    ],
  };
  const file = await putObject(
    `${newPrefix()}/z.geojson`,
    JSON.stringify({ type: 'Feature', properties: { name: 'a' }, geometry }),
  );
  const tiletide = await open();
  const layer = fileWith(
    'p.json',
    JSON.stringify({ name: 'p', x: 'x', y: 'y', zones: { file, id: 'name' } }),
  );
  await tiletide.build(layer, [fileWith('p.csv', 'x,y\n1,1')]);
  expect(await textOf(tiletide.exportCsv('p'))).toBe('zone,value\na,1\n');
});
