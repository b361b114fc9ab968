// Each format of files, from a layer file to the places of its points.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import {
  CAUGHT_UP,
  expectSameRows,
  exportedRows,
  fileWith,
  folderWith,
  open,
  randomPoints,
  recordingLogger,
} from '../../support/helpers.js';
import { writtenByPyArrow } from '../../support/parquet.js';
import { DEEPEST, placesIn } from '../../support/places.js';
import { gdalIn } from '../../support/programs.js';
import { encodedByGoogle } from '../../support/protobuf.js';
import { referenceRows, upTo } from '../../support/reference.js';

const SUMS = { name: 'p', x: 'at.x', y: 'at.y', levels: '0-3', value: { aggregate: 'sum', field: 'v' } };
const nested = (points) => points.map(({ x, y, v }) => ({ at: { x, y }, v }));
const sumsOf = (points) => referenceRows(points, { levels: upTo(3), aggregate: 'sum' });

test('Parquet builds on several threads, with its times and a filter', async ({ skip }) => {
  const points = randomPoints(70_000, 1);
  const script = `
table = pa.Table.from_pylist(given)
table = table.append_column('kind', pa.array(['bus', 'van'] * (len(given) // 2)))
table = table.append_column('ts', pa.array([1709553600000000] * len(given), pa.timestamp('us')))
write('p', table, row_group_size=30000, compression='zstd')`;
  const file = writtenByPyArrow(script, skip, nested(points))('p');
  const tiletide = await open();
  const layer = { ...SUMS, where: 'kind == "bus"', time: { field: 'ts', slice: '1h' } };
  expect((await tiletide.build(layer, [file], { threads: 2 })).time.from).toBe('2024-03-04T12:00:00Z');
  expectSameRows(await exportedRows(tiletide, 'p'), sumsOf(points.filter((_, index) => index % 2 === 0)));
});

test('a document longer than any message streams, and its rejects name their items', async () => {
  const points = randomPoints(40_000, 2);
  const bikes = nested(points).map((bike) => ({ ...bike, note: 'x'.repeat(400) }));
  const file = fileWith('feed.json', JSON.stringify({ data: { bikes: [...bikes, { v: 1 }] }, factor: 2 }));
  const logger = recordingLogger();
  const tiletide = await open({ logger });
  const layer = { ...SUMS, source: { each: 'data.bikes' }, fields: { v: { expr: 'v * $message.factor' } } };
  await tiletide.build(layer, [file], { threads: 2 });
  expectSameRows(
    await exportedRows(tiletide, 'p'),
    sumsOf(points.map((point) => ({ ...point, v: 2 * point.v }))),
  );
  expect(logger.lines).toEqual([
    expect.stringContaining('feed.json:1: item 40000: missing-field: at.x is missing'),
  ]);
});

test.for([
  ['p.geojson', { point: 'geometry' }],
  ['p.shp.zip', { x: 'geometry.coordinates.0', y: 'geometry.coordinates.1' }],
])("GDAL's %s in another system lands in its place, built and published", async ([name, keys], { skip }) => {
  const folder = folderWith({ 'in.geojson': '{"type":"Point","coordinates":[13.405,52.52]}' });
  gdalIn(folder, skip)('ogr2ogr', '-t_srs', 'EPSG:32633', name, 'in.geojson');
  const tiletide = await open();
  await tiletide.build({ name: 'built', ...DEEPEST, ...keys }, [join(folder, name)]);
  await tiletide.publishFiles('p', [join(folder, name)]);
  await tiletide.run([{ name: 'p', ...DEEPEST, ...keys }], CAUGHT_UP);
  for (const layer of ['built', 'p']) expect(await placesIn(tiletide, layer)).toEqual([[13.405, 52.52, 1]]);
});

test('bare Protobuf is built and streamed, and a worker needs no .proto file', async ({ skip }) => {
  const proto = `syntax = "proto2";
    package transit;
    message FeedMessage { required Header header = 1; repeated Entity entity = 2; }
    message Header { optional uint64 timestamp = 3; }
    message Entity { required string id = 1; optional Position position = 4; }
    message Position { required float latitude = 1; required float longitude = 2; }`;
  const text =
    'header { timestamp: 1709553600 } entity { id: "a" position { latitude: 52.5 longitude: 13.25 } } entity { id: "b" }';
  const [feed] = encodedByGoogle({ proto, message: 'transit.FeedMessage' }, [text], skip);
  const layer = (name) =>
    JSON.stringify({
      name,
      ...DEEPEST,
      source: { proto: 'feed.proto', each: 'entity' },
      point: 'position',
      where: 'defined(position.latitude)',
    });
  const folder = folderWith({
    'feed.proto': proto,
    'feed.pb': feed,
    'built.json': layer('built'),
    'p.json': layer('p'),
  });
  const tiletide = await open();
  await tiletide.build(join(folder, 'built.json'), [join(folder, 'feed.pb')]);
  await tiletide.publishFiles('p', [join(folder, 'feed.pb')], { as: 'protobuf' });
  await tiletide.add(join(folder, 'p.json'));
  writeFileSync(join(folder, 'feed.proto'), '');
  await tiletide.run(['p'], CAUGHT_UP);
  for (const name of ['built', 'p']) {
    expect(await placesIn(tiletide, name)).toEqual([[13.25, 52.5, 1]]);
    expect(await tiletide.status(name)).toMatchObject({ accepted: 1, filtered: 1, rejected: 0 });
  }
  expect(await tiletide.verify('p')).toMatchObject({ ok: true });
  await expect(tiletide.add(join(folder, 'p.json'))).rejects.toThrow(
    'source.proto is "feed.proto"; expected a .proto file',
  );
});
