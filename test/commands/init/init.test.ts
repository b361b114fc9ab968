import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import avro from 'avsc';
import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { SqliteLog } from '../../../src/adapters/sqlite/sqlite-log.js';
import { draftLayer } from '../../../src/commands/init/draft-layer.js';
import { encodeFramed } from '../../../src/formats/records/schema-registry.js';
import { commandIn, MAIN } from '../../support/command.js';
import { CAUGHT_UP, fileWith, folderWith, open, silent } from '../../support/helpers.js';

const DATA = 'node_modules/vega-datasets/data';

async function drafted(name, contents, options) {
  const { text } = await (await open()).init({ files: [fileWith(name, contents)] }, options);
  return { text, layer: parse(text) };
}

test.each([
  ['airports.csv', 'longitude', 'latitude', 3376],
  ['earthquakes.json', 'geometry.coordinates.0', 'geometry.coordinates.1', 1707],
  ['la-riots.csv', 'longitude', 'latitude', 63],
])('the draft of %s builds, and so does each line that it offers', async (file, x, y, accepted) => {
  const tiletide = await open();
  const files = [`${DATA}/${file}`];
  const { text } = await tiletide.init({ files });
  expect(parse(text)).toMatchObject({ x, y });
  expect(await tiletide.build(fileWith('l.yaml', text), files)).toMatchObject({ accepted, rejected: 0 });
  const offers = [...text.matchAll(/^# ((value|time): .*)/gm)];
  expect(offers.length).toBeGreaterThan(0);
  for (const [, line] of offers) {
    const status = await tiletide.build({ ...parse(text), levels: 0, ...parse(line) }, files);
    expect(status.accepted, line).toBeGreaterThan(0.9 * accepted);
  }
});

test('the closer the points, the deeper the levels', async () => {
  const levelsOf = async (east) => (await drafted('p.csv', `lon,lat\n0.5,0.5\n${east},0.6\n`)).layer.levels;
  expect([await levelsOf(170), await levelsOf(1)]).toEqual(['0-8', '0-16']);
});

test.each([
  ['id,pickupLat,pickupLng\n1,40.7,-73.9\n', { x: 'pickupLng', y: 'pickupLat' }, 'Longitude and latitude'],
  ['Lat;Lon\n40,75;-73,95\n', { x: 'Lon', y: 'Lat' }, 'Longitude and latitude'],
  ['Breitengrad;Längengrad\n52,5;13,4\n', { x: 'Längengrad', y: 'Breitengrad' }, 'Longitude and latitude'],
  ['latitud,longitud\n40.4,-3.7\n', { x: 'longitud', y: 'latitud' }, 'Longitude and latitude'],
  ['lon,lat\n35.6,139.7\n', { x: 'lat', y: 'lon' }, 'These two are swapped'],
  ['a,b\n35.6,139.7\n', { x: 'b', y: 'a' }, 'these are a guess'],
  ['easting,northing\n530000,180000\n', { x: 'easting', projection: { bounds: 'auto' } }, 'crs: EPSG'],
])('the coordinates of %j are found', async (csv, keys, remark) => {
  const { text, layer } = await drafted('p.csv', csv);
  expect(layer).toMatchObject(keys);
  expect(text).toContain(remark);
});

test("a filter is offered for records at 0, 0, and no mean of a trip's other end", async () => {
  const csv =
    'Start Lat,Start Lng,End Lat,End Lng,fare\n41.8,-87.6,41.9,-87.7,2\n0,0,41.9,-87.7,3\n51.5,0,51.6,0.1,4\n';
  const { text, layer } = await drafted('p.csv', csv);
  expect(text.match(/(?<=mean, field: ).*(?= })/g)).toEqual(['fare']);
  const filtered = { ...layer, ...parse(/^# (where: .*)/m.exec(text)[1]) };
  expect(await (await open()).build(filtered, [fileWith('p.csv', csv)])).toMatchObject({
    accepted: 2,
    rejected: 0,
  });
});

test('names of any text stay text', async () => {
  const x = '# lon: {a}';
  const y = '# lat: {a}';
  const kind = 'kind\nx: 1\u2028y: 2\u0085';
  const records = ['null', 'a]\n', 'null', 'a]\n'].map((value) => ({ [x]: 10.5, [y]: 50.5, [kind]: value }));
  const { text, layer } = await drafted('Café 2024 (1).json', JSON.stringify(records));
  expect(layer).toEqual({ name: 'Cafe_2024_1', x, y, levels: '0-16', value: 'count' });
  expect(parse(/^# (value: .*)/m.exec(text)[1]).value).toMatchObject({
    field: kind,
    categories: ['null', 'a]'],
  });
});

test.each([
  ['json', { x: 'lon', y: 'lat' }],
  ['csv', { x: 'column2', y: 'column3', source: { columns: ['column1', 'column2', 'column3'] } }],
])('the draft of a topic of %s runs', async (as, keys) => {
  const tiletide = await open();
  await tiletide.publishFiles('trips', [fileWith('p.csv', 'id,lon,lat\n1,139.7,35.6\n2,135.5,34.7\n')], {
    as,
  });
  const { text } = await tiletide.init({ topic: 'trips' });
  expect(parse(text)).toMatchObject({ name: 'trips', source: { topic: 'trips', format: as } });
  expect(parse(text)).toMatchObject(keys);
  await tiletide.run([fileWith('l.yaml', text)], CAUGHT_UP);
  expect(await tiletide.status('trips')).toMatchObject({ accepted: 2, rejected: 0 });
});

test('the coordinates of Avro are found through unions, records and lists', async () => {
  const place = {
    type: 'record',
    name: 'Place',
    fields: [{ name: 'coordinates', type: { type: 'array', items: 'double' } }],
  };
  const type = avro.Type.forSchema({
    type: 'record',
    name: 'Trip',
    fields: [{ name: 'place', type: ['null', place] }],
  });
  const log = new SqliteLog(folderWith(), silent);
  onTestFinished(() => log.close());
  await log.ensureTopic({ name: 'trips', partitions: 1, config: {} });
  await log.append('trips', 0, [{ value: encodeFramed(1, type, { place: { coordinates: [139.7, 35.6] } }) }]);
  const registry = { schemaOf: async () => ({ text: JSON.stringify(type.schema()), references: [] }) };
  expect(parse((await draftLayer({ log, registry }, { topic: 'trips' }, {})).text)).toMatchObject({
    source: { format: 'avro' },
    x: 'place.coordinates.0',
    y: 'place.coordinates.1',
  });
});

test('the command writes the file once, and says what comes next', async () => {
  const folder = folderWith({ "it's.csv": 'lon,lat\n10.5,50.5\n', 'words.csv': 'a,b\nx,y\n' });
  const command = commandIn(folder);
  expect(await command.run('init', "it's.csv")).toMatchObject({
    status: 0,
    stdout: 'it_s: drafted in it_s.yaml\n',
    stderr: expect.stringContaining(`tiletide build it_s.yaml 'it'\\''s.csv'`),
  });
  expect(parse(readFileSync(join(folder, 'it_s.yaml'), 'utf8'))).toMatchObject({ x: 'lon', y: 'lat' });
  for (const [args, status, message] of [
    [["it's.csv"], 2, 'it_s.yaml exists already'],
    [[], 2, 'name either files to sample, or a --topic'],
    [['words.csv'], 1, 'has no two fields of numbers that could place a point; it has "a", "b"'],
    [['--topic', 'absent'], 1, 'the topic absent does not exist in the embedded log'],
  ])
    expect(await command.run('init', ...args)).toMatchObject({
      status,
      stderr: expect.stringContaining(message),
    });
});

test.each([
  ['exec', 'then: npx tiletide build p.yaml p.csv && npx tiletide serve'],
  ['', 'then: tiletide build p.yaml p.csv && tiletide serve'],
])('the next command is spelled as this one was, with npm_command=%j', (npm_command, hint) => {
  const cwd = folderWith({ 'p.csv': 'lon,lat\n10.5,50.5\n' });
  const { stderr } = spawnSync(process.execPath, [MAIN, 'init', 'p.csv'], { cwd, env: { npm_command } });
  expect(String(stderr)).toContain(hint);
});
