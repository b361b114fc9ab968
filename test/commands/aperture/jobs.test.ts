import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import avro from 'avsc';
import { expect, test } from 'vitest';
import { loadJob } from '../../../src/commands/aperture/job.js';
import { JOB_KEYS } from '../../../src/commands/aperture/job-keys.js';
import { commandIn } from '../../support/command.js';
import { expectSameRows, fileWith, folderWith, rowsOfCsv, sharedFile } from '../../support/helpers.js';
import { referenceRows } from '../../support/reference.js';

const properties = (keys) =>
  Object.entries(keys)
    .flatMap(([key, value]) =>
      value === undefined ? [] : `${key.startsWith('.') ? 'oculus.binning' : ''}${key}=${value}\n`,
    )
    .join('');
const COLUMNS = Object.fromEntries(
  ['a', 'b', 'c', 'd'].map((name, index) => [`.parsing.${name}.index`, index]),
);
const BASE = { '.name': 'job', ...COLUMNS, '.index.field.0': 'a', '.index.field.1': 'b', '.levels.0': '0-1' };
const OLD = { '.index.field.0': undefined, '.index.field.1': undefined, '.xField': 'a' };

async function translated(keys) {
  const lines = [];
  const logger = { info: (line) => lines.push(line), warn: (line) => lines.push(line) };
  const { layer } = await loadJob(fileWith('job.bd', properties({ ...BASE, ...keys })), {}, logger);
  return { name: layer.name, ...layer.definition, lines };
}

test('the Julia job of Aperture Tiles gives the least value of each bin, built and streamed', async ({
  skip,
}) => {
  const [base, job] = ['base', 'tiling'].map((part) => sharedFile(`aperture/jobs/julia-${part}.bd`, skip));
  const text = execFileSync(process.execPath, ['examples/julia/julia.js', '300'], {
    encoding: 'utf8',
    maxBuffer: 2 ** 26,
  });
  const command = commandIn(folderWith({ 'datasets/julia/part-00000': text }));
  const { stdout, stderr } = await command.run('build', '-d', base, job);
  expect([stdout, stderr]).toEqual([
    'julia: 90,000 accepted, 0 rejected, 1,365 tiles\n',
    expect.not.stringContaining('warning'),
  ]);
  const points = text
    .trim()
    .split('\n')
    .map((line) => line.split('\t').map(Number))
    .map(([x, y, v]) => ({ x, y, v }));
  const expected = referenceRows(points, { levels: [0, 5], aggregate: 'min', bounds: [-2, -2, 2, 2] });
  const rows = async () =>
    rowsOfCsv(await command.ok('export', 'julia', '--format', 'csv', '--levels', '0,5'));
  expectSameRows(await rows(), expected);

  await command.ok('layers', 'delete', 'julia');
  await command.ok('publish', 'escapes', 'datasets/julia', '--as', 'text');
  await command.ok('run', '-d', base, job, '--topic', 'escapes', '--until-caught-up');
  expectSameRows(await rows(), expected);
});

test('several jobs share base files, and are all checked before any is built', async () => {
  const command = commandIn(
    folderWith({
      'base.bd': properties({
        ...BASE,
        '.source.location.0': 'gone',
        '.source.location.1': 'data/*.psv',
        '.name': '{i}-{v}',
      }),
      'more.bd': properties({ '.parsing.separator': '\\\\|', '.parsing.quotechar': '"' }),
      'count.bd': '',
      'words.bd': properties({
        '.value.type': 'string',
        '.value.field': 'c',
        '.tileWidth': 1,
        '.tileHeight': 1,
      }),
      'bad.bd': properties({ '.value.type': 'field' }),
      'data/1.psv': 'lon|lat\n1|2|"x|y"|extra|cells\n',
    }),
  );
  const build = (...jobs) => command.run('build', '-d', 'base.bd', '--defaults', 'more.bd', ...jobs);
  expect(await build('count.bd', 'bad.bd')).toMatchObject({ status: 2, stdout: '' });
  const { stdout, stderr } = await build('count.bd', 'words.bd');
  expect(stdout).toMatch(/^a.b-count: 1 accepted, 1 rejected.*\na.b-c: 1 accepted/);
  expect(stderr).toContain('the source "gone" does not exist, and is skipped');
  expect(await command.ok('export', 'a.b-c', '--format', 'csv')).toContain('""text"":""x|y""');
});

test.each([
  [
    {},
    {
      projection: { type: 'webmercator' },
      value: { aggregate: 'count' },
      x: 'a',
      fields: { b: { type: 'double', from: '1' } },
    },
  ],
  [
    { '.levels.1': '5', '.levels.10': '3 ', '.tileWidth': 64 },
    { levels: [0, 1, 3, 5], bins: [64, 256] },
  ],
  [{ '.projection.type': 'AreaOfInterest' }, { projection: { bounds: 'auto' } }],
  [
    { '.projection.minx': '-1.0d', '.projection.maxX': 2 },
    { projection: { bounds: [-1, -80.05, 2, 80.05] } },
  ],
  [
    { '.projection': 'EPSG:900913', '.projection.type': 'EPSG:4326', '.projection.autobounds': 'false' },
    { projection: { bounds: [-180, -80.05, 180, 80.05] } },
  ],
  [{ ...OLD, '.index.type': 'ipv4' }, { index: { type: 'ipv4', field: 'a' } }],
  [{ '.index.field.1': undefined }, { index: { type: 'strip' } }],
  [{ '.value.field': 'count', '.parsing.count.index': 2 }, { value: { aggregate: 'sum', field: 'count' } }],
  [{ '.prefix': 'p', '.name': 'dir/{i1} by {i0}' }, { name: 'p.b_by_a' }],
  [
    { ...OLD, '.yField': 'b' },
    { name: 'job.a.b.count', projection: { type: 'linear' } },
  ],
  [
    { ...OLD, '.parsing.a.fieldType': 'date' },
    { index: { type: 'strip' }, bins: [256, 1], fields: { a: { format: 'yyMMddHHmm' } } },
  ],
  [
    {
      ...OLD,
      '.valueField': 'c',
      '.parsing.c.fieldAggregation': 'log',
      '.parsing.c.fieldScaling': 'log',
      '.parsing.c.fieldBase': 10,
    },
    { value: { aggregate: 'log-sum', base: 10 }, fields: { c: { scale: 'log', base: 10 } } },
  ],
  [
    { '.index.type': 'ipv4', '.index.field.1': undefined },
    { index: { type: 'ipv4', field: 'a' }, fields: { a: { type: 'ipv4' } } },
  ],
  [
    {
      '.index.type': 'timerange',
      '.index.field.2': 'c',
      '.index.period-length': 60,
      '.index.start-date': 5000,
    },
    { x: 'b', y: 'c', time: { field: 'a', slice: '60s', origin: 5000 } },
  ],
  [
    {
      '.graph.data': 'edges',
      '.index.field.2': 'c',
      '.index.field.3': 'd',
      '.line.drawends': true,
      '.line.style.arcs': 'TRUE',
    },
    {
      index: { type: 'segment', x2: 'c', minBins: 2, maxBins: 1024, ends: true, arcs: true, directed: false },
    },
  ],
  [
    {
      '.value.type': 'field',
      '.value.field': 'c',
      '.value.aggregation': 'average',
      '.value.mincount': 3,
      '.value.emptymean': -1,
    },
    { value: { aggregate: 'mean', minCount: 3 }, aperture: { emptyMean: -1 } },
  ],
  [
    {
      '.value.type': 'fieldMap',
      '.value.fields.0': 'c',
      '.value.fields.1': 'd',
      '.value.valueType': 'long',
      '.tileType': 'sparse',
    },
    {
      value: { aggregate: 'series', of: 'sum', fields: ['c', 'd'] },
      aperture: { named: true, valueType: 'long', tileType: 'sparse' },
    },
  ],
  [
    { '.value.type': 'indirectSeries', '.value.key': 'c', '.value.value': 'd', '.value.validKeys.0': 'k' },
    { value: { aggregate: 'series', key: 'c', keys: ['k'], field: 'd' }, fields: { c: { type: 'string' } } },
  ],
  [
    {
      '.value.type': 'substring',
      '.value.field': 'c',
      '.value.indices.0.0': -2,
      '.value.indices.0.1': -1,
      '.value.binSize': 3,
      '.value.ordering': 'low',
    },
    { value: { aggregate: 'top', n: 3, order: 'least' }, fields: { c: { parts: [[-2, -1]] } } },
  ],
  [
    {
      '.parsing.b.fieldType': 'propertyMap',
      '.parsing.b.property': 'lat',
      '.parsing.b.propertySeparator': '&',
      '.parsing.a.fieldType': 'constant',
    },
    { fields: { a: { type: 'zero' }, b: { type: 'propertyMap', property: 'lat', separator: '&' } } },
  ],
  [
    { 'spark.executor.memory': '2g', 'hbase.master': 'h', '.value.aggregaton': 'min' },
    {
      lines: [
        expect.stringMatching(
          /"oculus.binning.value.aggregaton" is unknown.*the nearest is oculus.binning.value.aggregation$/,
        ),
        expect.stringMatching(/play no part: spark.executor.memory, hbase.master$/),
      ],
    },
  ],
])('%j is translated', async (keys, expected) => expect(await translated(keys)).toMatchObject(expected));

test.each([
  [
    { '.analytics.tile.0.class': 'com.example.Mine' },
    /analytics.tile.0.class needs a JVM class.*docs\/modules.md/,
  ],
  [{ '.value.type': 'com.example.MyExtractor' }, 'needs a JVM class'],
  [{ '.index.field.1': 'q' }, 'oculus.binning.parsing.q.index is missing; expected the column of q'],
  [{ '.projection.type': 'utm' }, 'oculus.binning.projection.type is "utm"; expected areaofinterest'],
  [{ '.projection.type': 'areaofinterest', '.projection.minY': 0 }, 'only some of the bounds are given'],
  [{ '.valueFields': 'c,d', '.parsing.c.fieldAggregation': 'min' }, 'a series has one aggregate'],
  [{ '.tileWidth': 'wide' }, 'oculus.binning.tileWidth is "wide"; expected a number'],
  [{ '.levels.0': undefined }, 'oculus.binning.levels.0 is missing'],
  [{ '.parsing.separator': '((' }, 'source.separator is "(("; expected a regular expression'],
])('%j is refused', (keys, message) => expect(translated(keys)).rejects.toThrow(message));

test('the migration page has every key', () => {
  const page = readFileSync('docs/aperture.md', 'utf8');
  expect(JOB_KEYS.filter((key) => !page.includes(`\`${key}\``))).toEqual([]);
});

test('a series of one field keeps every value of a bin', async () => {
  const keys = {
    ...BASE,
    '.levels.0': '0',
    '.projection.type': 'webmercator',
    '.value.type': 'series',
    '.value.field': 'c',
  };
  const files = {
    'job.bd': properties({ ...keys, '.source.location': 'data' }),
    data: '1\t1\t7\n1\t1\t2.5\n1\t1\t7\n90\t1\t-4\n',
  };
  const folder = folderWith(files);
  const command = commandIn(folder);
  await command.ok('build', 'job.bd');
  await command.ok('export', 'job', '--format', 'aperture', '--out', 'set');
  const [tile] = await avro.createFileDecoder(join(folder, 'set/tiles/0/0/0.avro')).toArray();
  const lists = tile.values.map((bin) => (bin.value.value ?? bin.value).map(({ value }) => value));
  expect(lists.filter(({ length }) => length > 0)).toEqual([[2.5, 7, 7], [-4]]);
});
