import { execFileSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import avro from 'avsc';
import { expect, test } from 'vitest';
import { resolveJars } from '../../../stack/jars.js';
import { commandIn } from '../../support/command.js';
import { fileWith, folderWith, open, recordingLogger, sharedFile } from '../../support/helpers.js';
import { hasJava } from '../../support/jars.js';
import { exportOf, LAYERS, trips } from '../../write/binning/layers.js';

const PLOT = {
  x: 'x',
  y: 'y',
  levels: '0-1',
  bins: [3, 2],
  projection: { type: 'linear', bounds: [0, 0, 6, 4] },
};
const ROWS =
  'x,y,v,w,k,ip\n1,1,5,1,a,10.0.0.1\n1,1,7,,b,10.0.0.2\n0,0,3,2,a,10.0.0.3\n2,0,1,1,a,10.0.0.4\n1,0,4,1,a,10.0.0.5\n';

async function exported(layer, options = {}) {
  const tiletide = await open();
  const folder = join(folderWith(), 'set');
  await tiletide.build({ name: 'p', ...layer }, [fileWith('p.csv', ROWS)]);
  await tiletide.exportFiles('p', 'aperture', folder, options);
  return { tiletide, folder, metadata: JSON.parse(readFileSync(join(folder, 'metadata.json'), 'utf8')) };
}

test.for([
  [
    'dense',
    [
      [0, 1, 7],
      [1, 0, 5],
    ],
  ],
  [
    'bzip2',
    [
      [0, 1, 7],
      [1, 0, 5],
    ],
  ],
  [
    'sparse',
    [
      [0, 1, 7],
      [1, 0, 5],
    ],
  ],
  ['pair', [[1, 0, 1, 2]]],
  ['array', [[1, 0, 1, 2]]],
  ['top', [[1, 0, 2, [{ text: 'a', count: 2, error: 0 }]]]],
])("Aperture's own %s tile reads correctly", async ([name, bins], { skip }) => {
  const tiletide = await open();
  await tiletide.import(sharedFile(`aperture/tiles/${name}.avro`, skip), 'p');
  expect((await exportOf(tiletide, 'p')).rows).toEqual(bins.map((bin) => [2, 1, 0, ...bin]));
});

test.runIf(hasJava())("Apache Avro's Java library reads every kind of tile that is exported", async () => {
  const sets = [
    { ...PLOT, value: { aggregate: 'sum', field: 'v' }, aperture: { valueType: 'int' } },
    { ...PLOT, value: { aggregate: 'mean', field: 'v' } },
    { ...PLOT, value: { aggregate: 'stats', field: 'v' }, aperture: { tileType: 'sparse' } },
    { ...PLOT, value: { aggregate: 'series', fields: ['v', 'w'] }, aperture: { valueType: 'long' } },
    { ...PLOT, value: { aggregate: 'top', field: 'k' } },
    { index: { type: 'ipv4', field: 'ip' }, levels: 1 },
  ];
  const paths = [];
  for (const layer of sets) paths.push(join((await exported(layer)).folder, 'tiles/1/0/0.avro'));
  const jars = await resolveJars(['org.apache.avro:avro:1.12.0']);
  const source = new URL('../../support/ReadAvro.java', import.meta.url).pathname;
  const lines = execFileSync('java', ['-cp', join(jars, '*'), source, ...paths], {
    encoding: 'utf8',
    stdio: 'pipe',
  });
  const [sum, mean, stats, series, top, ipv4] = lines
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

  const address = { level: 1, xIndex: 0, yIndex: 0, xBinCount: 3, yBinCount: 2 };
  const values = (numbers) => numbers.map((value) => ({ value }));
  expect(sum).toEqual([
    'ar.avro.denseTile',
    {
      ...address,
      values: values([0, 12, 0, 3, 4, 1]),
      default: { value: 0 },
      meta: { minimum: '0', maximum: '12' },
    },
  ]);
  expect(mean[1]).toMatchObject({
    values: values(['NaN', 6, 'NaN', 3, 4, 1]),
    meta: { minimum: '1', maximum: '6' },
  });
  expect(stats[0]).toBe('ar.avro.sparseTile');
  expect(
    stats[1].values.map(({ xIndex, yIndex, value }) => [xIndex, yIndex, value.key, value.value]),
  ).toEqual([
    [0, 1, 3, 0],
    [1, 0, 6, 1],
    [1, 1, 4, 0],
    [2, 1, 1, 0],
  ]);
  expect(stats[1].meta).toEqual({ minMean: '1', maxMean: '6', minStdDev: '0', maxStdDev: '1' });
  expect(series[1].values.slice(0, 2)).toEqual(values([[], values([12, 1])]));
  expect(top[1].values[1].value).toEqual([
    { key: 'a', value: 1 },
    { key: 'b', value: 1 },
  ]);
  expect(ipv4[1].meta).toMatchObject({ 'CIDR Block': '0.0.0.0/2', 'Maximum IP Address': '63.255.255.255' });
});

test('the metadata has the keys and the extremes that Aperture writes', async () => {
  const { metadata } = await exported({ ...PLOT, description: 'd' });
  const extremes = (maximum) => ({ minimum: 0, maximum });
  expect(metadata).toEqual({
    ...{ version: '1.0', name: 'p', description: 'd', tilesizex: 3, tilesizey: 2, scheme: 'TMS' },
    ...{ projection: 'EPSG:4326', zoomlevels: [0, 1], bounds: [0, 0, 6, 4] },
    meta: { 0: extremes(4), 1: extremes(2), global: extremes(4) },
  });
});

test.each([
  ['ipv4', 'dense'],
  ['lines', 'sparse'],
  ['series', undefined],
])('%s comes back from a tile set as it was', async (name, tileType) => {
  const tiletide = await open();
  const folder = join(folderWith(), 'set');
  await tiletide.build({ name, ...LAYERS[name] }, [fileWith('p.json', JSON.stringify(trips(300)))]);
  await tiletide.exportFiles(name, 'aperture', folder, { tileType });
  const { definition } = await tiletide.import(folder, 'back');
  expect((await exportOf(tiletide, 'back')).rows).toEqual((await exportOf(tiletide, name)).rows);
  expect(definition.projection).toEqual((await tiletide.status(name)).definition.projection);
});

test('the older layout is read, and tiles beyond the pyramid are reported', async () => {
  const fields = [
    ...['level', 'xIndex', 'yIndex', 'xBinCount', 'yBinCount'].map((name) => ({ name, type: 'int' })),
    {
      name: 'values',
      type: {
        type: 'array',
        items: { type: 'record', name: 'recordType', fields: [{ name: 'value', type: 'double' }] },
      },
    },
    { name: 'default', type: ['recordType', 'null'] },
    { name: 'meta', type: [{ type: 'map', values: 'string' }, 'null'] },
  ];
  const tileAt = (xIndex) => {
    const values = [0, 4].map((value) => ({ value }));
    const encoder = new avro.streams.BlockEncoder({ type: 'record', name: 'ar.avro.tile', fields });
    return buffer(
      encoder.end({
        level: 1,
        xIndex,
        yIndex: 1,
        xBinCount: 2,
        yBinCount: 1,
        values,
        default: null,
        meta: null,
      }),
    );
  };
  const metadata = {
    name: 'old',
    tilesize: 2,
    minzoom: 1,
    maxzoom: 1,
    projection: 'EPSG:900913',
    bounds: [-180, -85.05, 180, 85.05],
    meta: { levelMaximums: { 1: '4' } },
  };
  const folder = folderWith({
    'metadata.json': JSON.stringify(metadata),
    'tiles/1/0/1.avro': await tileAt(0),
    'tiles/1/2/1.avro': await tileAt(2),
  });
  const logger = recordingLogger();
  const tiletide = await open({ logger });
  expect((await tiletide.import(folder, 'p')).definition.projection).toEqual({ type: 'webmercator' });
  expect((await exportOf(tiletide, 'p')).rows).toEqual([[1, 0, 0, 1, 0, 4]]);
  expect(logger.lines).toEqual(['left out 1 tile outside the pyramid']);
});

test('a damaged tile set is refused by file, and leaves the catalog as it was', async () => {
  const { tiletide, folder } = await exported(PLOT);
  const before = await tiletide.catalog();
  const path = join(folder, 'tiles/1/0/0.avro');
  const whole = readFileSync(path);
  for (const length of [0, 3, 200, whole.length - 17, whole.length - 1]) {
    writeFileSync(path, whole.subarray(0, length));
    await expect(tiletide.import(folder, 'p')).rejects.toThrow(`${path}: not a readable Avro tile`);
  }
  cpSync(join(folder, 'tiles/0/0/0.avro'), path);
  await expect(tiletide.import(folder, 'p')).rejects.toThrow(`${path}: it holds the tile 0/0/0`);
  expect(await tiletide.catalog()).toEqual(before);
});

test('an export replaces a tile set, and nothing else', async () => {
  const folder = folderWith({
    'p.json': JSON.stringify({ name: 'p', ...PLOT }),
    'p.csv': ROWS,
    'mine/notes.txt': '',
  });
  const command = commandIn(folder);
  await command.ok('build', 'p.json', 'p.csv');
  expect(await command.ok('export', 'p', '--format', 'aperture')).toBe('p: 2 tiles in p\n');
  await command.ok('export', 'p', '--format', 'aperture', '--levels', '1');
  expect(readdirSync(join(folder, 'p/tiles'))).toEqual(['1']);
  expect(await command.ok('import', 'p', '--name', 'q')).toBe('q: imported, 1 tile\n');
  expect(await command.run('export', 'p', '--format', 'aperture', '--out', 'mine')).toMatchObject({
    status: 2,
  });
  expect(readdirSync(join(folder, 'mine'))).toEqual(['notes.txt']);
});
