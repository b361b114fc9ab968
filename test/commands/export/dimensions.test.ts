import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { layerReport } from '../../../src/apps/cli/status-text.js';
import { summary } from '../../../src/apps/cli/summary-action.js';
import {
  fileWith,
  folderWith,
  open,
  randomPoints,
  recordingLogger,
  seededRandom,
  textOf,
} from '../../support/helpers.js';

const KINDS = ['bus', 'bus', 'tram', ''];
const random = seededRandom(3);
// Ferries lie apart, so that a filter empties whole tiles.
const RECORDS = [
  ...randomPoints(300, 2).map((point) => ({ ...point, kind: KINDS[Math.floor(random() * KINDS.length)] })),
  ...[175, -175, -176].map((x) => ({ x, y: -70, v: 2, kind: 'ferry' })),
].map((record, at) => ({ ...record, t: `2024-01-0${1 + (at % 3)}T00:00:00Z` }));
const LAYER = {
  x: 'x',
  y: 'y',
  levels: '0-3',
  value: { aggregate: 'mean', field: 'v' },
  time: { field: 't', slice: '1d' },
};
const ZONES = { zones: { h3: 1 } };
const WORLD = {
  type: 'Polygon',
  coordinates: [
    [
      [-180, -80],
      [180, -80],
      [180, 80],
      [-180, 80],
      [-180, -80],
    ],
  ],
};
const BUS = { where: 'kind == "bus"' };

const fileOf = (records) =>
  fileWith('a.ndjson', records.map((record) => `${JSON.stringify(record)}\n`).join(''));
const ofKind = (wanted) => RECORDS.filter(({ kind }) => kind === wanted);

/** Builds `all` with a dimension, and `bus` from just the buses. */
async function layers(keys = {}) {
  const tiletide = await open();
  await tiletide.build({ ...LAYER, ...keys, name: 'all', dimensions: ['kind'] }, [fileOf(RECORDS)]);
  await tiletide.build({ ...LAYER, ...keys, name: 'bus' }, [fileOf(ofKind('bus'))]);
  return tiletide;
}

function tilesIn(folder) {
  const names = readdirSync(folder, { recursive: true }).filter((name) => /\.(png|mvt|avro)$/.test(name));
  return names.sort();
}

test.each([{}, ZONES])(
  'text exports and breakdowns equal those of the matching records: %j',
  async (keys) => {
    const tiletide = await layers(keys);
    for (const time of [undefined, '2024-01-02'])
      for (const method of ['exportCsv', 'exportGeoJson'])
        expect(await textOf(tiletide[method]('all', { ...BUS, time }))).toBe(
          await textOf(tiletide[method]('bus', { time })),
        );

    const [header, ...rows] = (await textOf(tiletide.exportCsv('all', { groupBy: 'kind' })))
      .trim()
      .split('\n');
    expect(header).toMatch(/^(zone|z,x,y,col,row),kind,records,value$/);
    expect(rows.filter((row) => row.includes(',bus,')).map((row) => row.replace(/,bus,\d+/, ''))).toEqual(
      (await textOf(tiletide.exportCsv('bus'))).trim().split('\n').slice(1),
    );
    const { features } = JSON.parse(await textOf(tiletide.exportGeoJson('all', { groupBy: 'kind' })));
    const missing = features.filter(({ properties }) => properties.kind === null);
    expect(missing.reduce((sum, { properties }) => sum + properties.records, 0)).toBe(ofKind('').length);

    const expected = ['bus', 'tram', '', 'ferry'].map((kind) => {
      const { length } = ofKind(kind);
      const mean = ofKind(kind).reduce((sum, { v }) => sum + v, 0) / length;
      return { value: kind || null, count: length, total: expect.closeTo(mean, 9) };
    });
    expect(await tiletide.breakdown('all', { groupBy: 'kind' })).toEqual(
      expected.sort((a, b) => b.count - a.count),
    );
    expect(await tiletide.breakdown('all', { groupBy: 'kind', ...BUS })).toEqual([expected[0]]);
    expect(await tiletide.breakdown('all', { groupBy: 'kind', bbox: [170, -75, -170, -68] })).toEqual([
      { value: 'ferry', count: 3, total: 2 },
    ]);
    expect(
      await tiletide.breakdown('all', { groupBy: 'kind', bbox: [160, -75, 176, -68], time: '2024-01-01' }),
    ).toEqual([{ value: 'ferry', count: 1, total: 2 }]);
  },
);

test('summaries, and their groups, equal those of the matching records', async () => {
  const tiletide = await layers();
  await tiletide.build(
    { ...LAYER, name: 'areas', time: undefined, value: { aggregate: 'max', field: 'v' } },
    [fileOf(RECORDS.map((record) => ({ ...record, v: Number(record.x > 0) })))],
  );
  for (const [areas, every] of [[WORLD, '1d'], [{ by: 'areas' }]]) {
    const expected = await tiletide.summary('bus', areas, { every });
    expect(await tiletide.summary('all', areas, { every, ...BUS })).toEqual(expected);
    const [split] = await tiletide.summary('all', areas, { every, groupBy: 'kind' });
    expect(split).toMatchObject((await tiletide.summary('all', areas, { every }))[0]);
    const { count, sum, total, histogram } = expected[0].series?.[1] ?? expected[0];
    expect((split.series?.[1] ?? split).groups[0]).toMatchObject({
      value: 'bus',
      count,
      sum,
      total,
      histogram,
    });
  }
});

test('files equal those of the matching records, without the tiles that a filter empties', async () => {
  const tiletide = await layers();
  const folder = folderWith();
  const top = { z: 0, x: 0, y: 0 };
  expect((await tiletide.tile('all', top, BUS)).bins).toEqual((await tiletide.tile('bus', top)).bins);
  for (const format of ['png', 'geotiff', 'aperture', 'pmtiles', 'mbtiles']) {
    const [actual, expected] = ['all', 'bus'].map((name) => join(folder, `${name}-${format}`));
    expect(await tiletide.exportFiles('all', format, actual, BUS)).toBe(
      await tiletide.exportFiles('bus', format, expected),
    );
    if (format === 'geotiff') expect(readFileSync(actual).equals(readFileSync(expected))).toBe(true);
    if (format === 'png' || format === 'aperture') expect(tilesIn(actual)).toEqual(tilesIn(expected));
    for (const tile of format === 'png' ? tilesIn(actual) : [])
      expect(readFileSync(join(actual, tile)).equals(readFileSync(join(expected, tile))), tile).toBe(true);
  }
  for (const format of ['geotiff', 'aperture'])
    await expect(
      tiletide.exportFiles('all', format, join(folder, 'split'), { groupBy: 'kind' }),
    ).rejects.toThrow(/cannot be split/);
});

test.each([{}, ZONES])('split tiles keep to their box: %j', async (keys) => {
  const tiletide = await layers(keys);
  const folder = join(folderWith(), 'tiles');
  const options = { groupBy: 'kind', levels: [3], bbox: [170, -75, 179, -68] };
  expect(await tiletide.exportFiles('all', 'png', folder, options)).toBe(1);
  await tiletide.exportFiles('all', 'png', folder, { ...options, tiles: 'mvt' });
  expect(readFileSync(join(folder, tilesIn(folder)[0]), 'latin1')).toContain('ferry');
});

test('values stay apart from each other, from formulas and from other columns', async () => {
  const logger = recordingLogger();
  const tiletide = await open({ logger });
  const values = ['(other)', '=1', 'a,b', null, 'long'.repeat(99)];
  const layer = { name: 'a', x: 'x', y: 'y', levels: 0, dimensions: ['value'] };
  const status = await tiletide.build(layer, [fileOf(values.map((value) => ({ x: 1, y: 1, value })))]);
  expect(layerReport(status)).toMatch(/dimensions: value \(3 values\)\nOverflow: the dimension value/);
  logger.lines.length = 0;
  const [header, ...rows] = (await textOf(tiletide.exportCsv('a', { groupBy: 'value' }))).trim().split('\n');
  expect(header).toBe('z,x,y,col,row,dimension.value,records,value');
  expect(rows.map((row) => row.split(',').slice(5, -2).join()).sort()).toEqual([
    '',
    '"a,b"',
    "'(other)",
    "'=1",
    '(other)',
  ]);
  expect(logger.lines).toEqual([expect.stringMatching(/^a: the dimension value has too many/)]);
  expect(await tiletide.summary('a', WORLD, { groupBy: 'value' })).toMatchObject([{ overflowed: ['value'] }]);

  const write = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
  onTestFinished(() => write.mockRestore());
  await summary({ tiletide }, 'a', { zones: fileWith('a.geojson', JSON.stringify(WORLD)), groupBy: 'value' });
  const lines = write.mock.calls.map(([line]) => line);
  expect(lines[0]).toBe('zone,value,records,count,sum,min,max,mean,stddev,total\n');
  expect(lines).toContain('0,(other),1,1,1,1,1,1,0,1\n');
});

test('a derived layer is filtered, and not split', async () => {
  const tiletide = await layers();
  for (const name of ['all', 'bus']) await tiletide.add({ name: `${name}2`, derive: `${name} * 2` });
  expect(await textOf(tiletide.exportCsv('all2', BUS))).toBe(await textOf(tiletide.exportCsv('bus2')));
  await expect(textOf(tiletide.exportCsv('all2', { groupBy: 'kind' }))).rejects.toThrow(/derived/);
  await expect(tiletide.breakdown('all', { groupBy: 'knd' })).rejects.toThrow(/dimensions of all are kind/);
});

test('init offers dimensions that work when uncommented', async () => {
  const tiletide = await open();
  const records = RECORDS.map(({ x, y, v, kind, t }, at) => ({
    lon: x,
    lat: y,
    v,
    kind,
    t,
    seats: at % 4,
    full: at % 2 === 0,
    route_id: at % 5,
    hour: at % 24,
  }));
  const file = fileOf(records);
  const { text } = await tiletide.init({ files: [file] });
  expect(text).toContain('# dimensions: [full, kind, seats]\n');
  const layer = fileWith(
    'a.yaml',
    text
      .replace('# dimensions', 'dimensions')
      .replace('value: count', 'value: { aggregate: mean, field: seats }'),
  );
  expect(await tiletide.build(layer, [file])).toMatchObject({
    rejected: 0,
    dimensions: { full: { values: 2 }, kind: { values: 3 }, seats: { values: 4 } },
  });
});
