import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { zipSync } from 'fflate';
import { expect, test } from 'vitest';
import { fileWith, folderWith, recordingLogger } from '../../support/helpers.js';
import { writtenByPyArrow } from '../../support/parquet.js';
import { gdalIn } from '../../support/programs.js';
import { parsed, pipeOf, read } from './read.js';

const point = (...coordinates) => ({ type: 'Point', coordinates });
const PROPERTIES = { name: 'Café', zip: '00501', n: 3, share: 0.25, day: '2024-03-04', gap: null };

function converted(skip, geometries, target, ...options) {
  const features = geometries.map((geometry) => ({ type: 'Feature', geometry, properties: PROPERTIES }));
  const folder = folderWith({ 'in.json': JSON.stringify({ type: 'FeatureCollection', features }) });
  gdalIn(folder, skip)('ogr2ogr', ...options, target, 'in.json');
  return join(folder, target);
}

test.for([
  ['p.shp', '-lco', 'ENCODING=UTF-8'],
  ['p.shp', '-lco', 'ENCODING=CP850', '-dim', 'XYM'],
  ['p.shp.zip', '-t_srs', 'EPSG:25833'],
  ['folder', '-f', 'ESRI Shapefile', '-t_srs', 'EPSG:3857'],
])('a shapefile gives features in degrees: %s %s %s', async (options, { skip }) => {
  const logger = recordingLogger();
  expect(await parsed(converted(skip, [point(13.405, 52.52), null], ...options), {}, logger)).toEqual([
    {
      type: 'Feature',
      geometry: point(expect.closeTo(13.405, 6), expect.closeTo(52.52, 6)),
      properties: PROPERTIES,
    },
    { type: 'Feature', geometry: null, properties: PROPERTIES },
  ]);
  expect(logger.lines.filter((line) => !line.includes('no .cpg'))).toEqual([]);
});

test('each point of a MultiPoint is a feature, with its height', async ({ skip }) => {
  const coordinates = [
    [1, 2, 3],
    [4, 5, 6],
  ];
  const features = await parsed(converted(skip, [{ type: 'MultiPoint', coordinates }], 'p.shp'));
  expect(features.map(({ geometry }) => geometry)).toEqual([point(1, 2, 3), point(4, 5, 6)]);
});

test('a deleted row is left out, and a short table is refused', async ({ skip }) => {
  const path = converted(skip, [point(1, 2), point(3, 4, 5)], 'p.shp', '-dim', 'XYZ', '-a_srs', 'EPSG:4326');
  const table = path.replace(/shp$/, 'dbf');
  const dbf = readFileSync(table);
  dbf.write('*', dbf.readUInt16LE(8));
  writeFileSync(table, dbf);
  expect(await read(path)).toMatchObject([{ line: 2, text: expect.stringContaining('[3,4,5]') }]);
  writeFileSync(table, dbf.fill(1, 4, 5));
  await expect(read(path)).rejects.toThrow('its .shp file has 2 records, and its .dbf file 1');
});

test('a shapefile of lines says so', async ({ skip }) => {
  const line = {
    type: 'LineString',
    coordinates: [
      [1, 2],
      [3, 4],
    ],
  };
  await expect(read(converted(skip, [line], 'p.shp'))).rejects.toThrow('this shapefile holds lines');
});

test("GDAL's GPX is read, with its extensions", async ({ skip }) => {
  const path = converted(skip, [point(13.405, 52.52)], 'p.gpx', '-dsco', 'GPX_USE_EXTENSIONS=YES');
  expect(await parsed(path)).toMatchObject([
    { lon: 13.405, lat: 52.52, kind: 'waypoint', name: 'Café', zip: '00501', n: 3 },
  ]);
});

test('points of routes and tracks have their names, lines and children', async () => {
  const gpx = `
<?xml version="1.0" encoding="ISO-8859-2"?>
<gpx xmlns:g="urn:g"><metadata><name>no</name></metadata>
<rte><name>\xa3&amp;d</name><rtept lat="1" lon="2"><name>7</name><link href="h"><text>t</text></link></rtept></rte>
<trk><name><![CDATA[Run]]></name><trkseg>
<trkpt
 lat="3" lon="4"><ele>34.5</ele><time>2024-03-04T12:00:00Z</time>
<extensions><g:T><g:hr>140</g:hr><g:lat>9</g:lat></g:T></extensions></trkpt></trkseg></trk>
<trk><trkseg><trkpt lat="north" lon="6"/></trkseg></trk></gpx>`;
  const found = await read(fileWith('data', Buffer.from(gpx, 'latin1')));
  expect(found.map(({ text, line }) => [line, JSON.parse(text)])).toEqual([
    [4, { lon: 2, lat: 1, kind: 'route', track: 'Ł&d', name: '7', link: 'h', link_text: 't' }],
    [
      6,
      {
        lon: 4,
        lat: 3,
        kind: 'track',
        track: 'Run',
        ele: 34.5,
        time: '2024-03-04T12:00:00Z',
        hr: 140,
        lat_2: 9,
      },
    ],
    [9, { lon: 6, lat: 'north', kind: 'track' }],
  ]);
});

test.each([
  ['undefined entity', '<!DOCTYPE gpx [<!ENTITY a "b">]><gpx><wpt><name>&a;</name></wpt></gpx>'],
  ['cut short on line 2', '<gpx>\n<wpt lat="1" lon="2"/>'],
  ['nests deeper than 200', `<gpx>${'<a>'.repeat(300)}`],
  ['runs over 16 MiB', `<gpx><!--${'a'.repeat(2 ** 24)}`],
])('bad GPX is refused: %s', (message, text) =>
  expect(read(fileWith('p.gpx', text))).rejects.toThrow(message),
);

test('Parquet is read from a folder of parts, a zip or a pipe', async ({ skip }) => {
  const path = writtenByPyArrow(`write('a', {'x': pa.array([1.5, 2.5])})`, skip)('a');
  const bytes = readFileSync(path);
  const folder = folderWith({ 'part-00000-c000.snappy.parquet': bytes, _SUCCESS: '' });
  for (const input of [folder, fileWith('a.zip', zipSync({ 'a.parquet': bytes })), pipeOf(path)])
    expect(await parsed(input)).toEqual([{ x: 1.5 }, { x: 2.5 }]);
});
