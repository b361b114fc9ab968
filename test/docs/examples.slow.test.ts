// Follows each page of the manual: saves its layer files, types its commands and runs its scripts.
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { readSettingsFile } from '../../src/apps/cli/settings-file.js';
import { fileWith, open } from '../support/helpers.js';
import { rasterFolder } from '../support/rasters.js';
import { pointAtObjectStore, putObject } from '../support/s3.js';
import { blocksOf, PAGES } from './pages.js';
import { newReader } from './reader.js';

const DATA = resolve('node_modules/vega-datasets/data');
const NOW = new Date().toISOString();
const POINTS = `lon,lat,longitude,latitude,time\n10.5,46.5,10.5,46.5,${NOW}\n`;
const DISTRICTS = JSON.stringify({
  type: 'Feature',
  properties: { name: 'Alps', CODE: 7, GEOID: '7' },
  geometry: {
    type: 'Polygon',
    coordinates: [
      [
        [10, 46],
        [11, 46],
        [11, 47],
        [10, 47],
        [10, 46],
      ],
    ],
  },
});
const JOB = ['name=a', 'parsing.x.index=0', 'parsing.y.index=1', 'index.field.0=x', 'index.field.1=y'];
const BASE_JOB = ['levels.0=0-1', 'projection.type=webmercator'];

const jobFile = (lines) => lines.map((line) => `oculus.binning.${line}\n`).join('');
const built = (tiletide, name, keys = {}) =>
  tiletide.build({ name, x: 'lon', y: 'lat', levels: '0-8', ...keys }, [fileWith('p.csv', POINTS)]);

function zipDistricts({ folder, save }, skip, name) {
  save('districts.geojson', DISTRICTS);
  rasterFolder(skip).gdal(
    'ogr2ogr',
    '-f',
    'ESRI Shapefile',
    join(folder, 'd.shp.zip'),
    join(folder, 'districts.geojson'),
  );
  return `mv d.shp.zip ${name}`;
}

function writeRasters({ folder, save }, skip, ...names) {
  save('elevation/.keep', '');
  const rows = [
    [1, 2, 3],
    [2, 3, 5],
    [3, 5, 8],
  ];
  for (const name of names)
    save(name, readFileSync(rasterFolder(skip).write('r.tif', rows, { west: 10, south: 46, cell: 0.004 })));
  return join(folder, names[0]);
}

/**
 * What a page takes its reader to have. Its layer file is built from `file` or `records` where it shows no command for that,
 * and `layers` must hold something in the end.
 */
const SETTINGS = {
  'README.md': { layers: ['airports', 'postal'] },
  'docs/aperture.md': {
    async prepare({ save }) {
      save('base.bd', jobFile(BASE_JOB));
      save('a.bd', jobFile(JOB));
      save('data/part-00000', '10\t50\n');
    },
    layers: ['julia', 'old-julia', 'a'],
  },
  'docs/commands.md': { layers: ['visits'] },
  'docs/derived.md': { prepare: ({ tiletide }) => built(tiletide, 'postal') },
  'docs/dimensions.md': { records: 'lon,lat,speed,kind,operator\n10,50,7,bus,a\n10,50,9,van,b\n' },
  'docs/entities.md': {
    saved: 'r.ndjson',
    records: [0, 1]
      .map((step) => ({ lon: 10 + step / 100, lat: 50, ts: Date.parse(NOW) + 1000 * step, event_id: step }))
      .map((report) => ({ ...report, vehicle_id: 'bus-7', status: 'moving', kind: 'bus', speed: 7 }))
      .map((report) => JSON.stringify({ ...report, after: report, $key: { id: 1 } }))
      .join('\n'),
  },
  'docs/fields.md': {
    records: [
      'time,client,bytes,method,latitudeE7,longitudeE7,acq_date,acq_time',
      '2403011200,10.0.0.1,100,GET,525200000,134050000,2024-03-04,42',
      '2403021200,10.0.0.2,10,HEAD,525200000,134050000,2024-03-04,1342',
    ].join('\n'),
  },
  'docs/geotrellis.md': {
    prepare: (reader, skip) => reader.tiletide.import(writeRasters(reader, skip, 'dem.tif'), 'dem'),
  },
  'docs/input.md': {
    saved: 'r.json',
    records: '{"last_updated":1709553600,"data":{"bikes":[{"lat":52.5,"lon":13.4}]}}',
  },
  'docs/layers.md': { file: `${DATA}/earthquakes.json` },
  'docs/modules.md': {
    async prepare({ type }) {
      await type('cp examples/topics/topics.js . && node examples/topics/messages.js > messages.txt');
    },
    prelude: `import { readFileSync } from 'node:fs';
      const someParsedRecords = readFileSync('messages.txt', 'utf8').split('\\n', 20).map((line) => topics.parse(Buffer.from(line)));`,
    layers: ['topics'],
  },
  'docs/object-storage.md': {
    usesS3: true,
    prepare: () => putObject('s3://maps/trips/monday.csv', POINTS),
    layers: ['trips'],
  },
  'docs/points.md': { records: 'geom,location\nPOINT (13.405 52.52),"52.52,13.405"\n' },
  'docs/rasters.md': {
    async prepare(reader, skip) {
      writeRasters(reader, skip, 'elevation/a.tif', 'population.tif');
      await reader.type(zipDistricts(reader, skip, 'districts.zip'));
      await built(reader.tiletide, 'events');
      await reader.tiletide.add({ name: 'heat', derive: 'events * 2' });
    },
    layers: ['dem', 'heads', 'districts'],
  },
  'docs/replay.md': {
    async prepare({ save, tiletide }) {
      save('postal.yaml', 'name: postal\nx: lon\ny: lat\nlevels: 0-2\n');
      await tiletide.publish('postal', [{ lon: 10, lat: 50 }]);
    },
    layers: ['postal'],
  },
  'docs/serving.md': {
    prepare: ({ type }) => type('tiletide demo --data .tiletide --rate 10'),
    layers: ['cities'],
  },
  'docs/surfaces.md': { layers: ['readings'] },
  'docs/terrain.md': {
    prepare: (reader, skip) => reader.tiletide.import(writeRasters(reader, skip, 'dem.tif'), 'dem'),
  },
  'docs/time.md': { records: POINTS },
  'docs/zones.md': {
    async prepare(reader, skip) {
      await reader.type(zipDistricts(reader, skip, 'districts.zip'));
      await built(reader.tiletide, 'quakes', { time: { field: 'time', slice: '1h' } });
      await reader.type('tiletide serve');
    },
    records: POINTS,
  },
};

async function followYaml(reader, text, { file, records, saved = 'r.csv' }) {
  const { name, derive } = parse(text);
  const path = join(reader.folder, `${name ?? 'settings'}.yaml`);
  reader.save(`${name ?? 'settings'}.yaml`, text);
  if (name === undefined) expect(Object.keys(await readSettingsFile(path))).toEqual(Object.keys(parse(text)));
  else if (derive) expect((await reader.tiletide.add(path)).definition.derive).toBe(derive);
  else if (file ?? records) {
    const { accepted, rejected } = await reader.tiletide.build(path, [file ?? fileWith(saved, records)]);
    expect([accepted > 0, rejected]).toEqual([true, 0]);
  }
}

/** A comment after `console.log` is what it prints. */
async function followScript(reader, text, { prelude = '' }) {
  reader.save('script.js', `${prelude}\n${text}`);
  const printed = [...text.matchAll(/^console\.log.*\/\/ (.*)/gm)].map(([, output]) => `${output}\n`);
  expect(await reader.type('node script.js')).toBe(printed.join(''));
}

// `npm` has the package's test, and the script of a live map that of the examples in a browser.
const examplesOf = (page) =>
  blocksOf(page).filter(
    ({ language, text }) => ['sh', 'yaml', 'js'].includes(language) && !/^npm |tiletide\/live/.test(text),
  );

// The tutorial has a test of its own.
test.for(PAGES.filter((page) => examplesOf(page).length > 0 && page !== 'docs/tutorial.md'))(
  'the examples of %s work',
  async (page, { skip }) => {
    const setting = SETTINGS[page] ?? {};
    if (setting.usesS3) pointAtObjectStore({ skip });
    const reader = await newReader();
    reader.tiletide = await open({ data: join(reader.folder, '.tiletide') });
    await setting.prepare?.(reader, skip);
    for (const { language, text } of examplesOf(page)) {
      if (language === 'yaml') await followYaml(reader, text, setting);
      else if (language === 'js') await followScript(reader, text, setting);
      else for (const line of text.trim().split('\n')) await reader.type(line);
    }
    for (const name of setting.layers ?? [])
      await expect
        .poll(async () => (await reader.tiletide.status(name)).levels[0].bins, { message: name })
        .toBeGreaterThan(0);
    await reader.leave();
  },
);
