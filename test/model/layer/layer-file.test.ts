import { expect, test } from 'vitest';
import { UsageError } from '../../../src/apps/library/index.js';
import { loadLayer } from '../../../src/model/layer/layer-file.js';
import { formatLevels } from '../../../src/model/layer/levels.js';
import { fileWith, recordingLogger } from '../../support/helpers.js';

const yaml = (changes) =>
  Object.entries({ name: 'quakes', x: 'lon', y: 'lat', levels: '0-2', ...changes })
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => `${key}: ${value}\n`)
    .join('');

test('four keys are enough, in YAML and in JSON', async () => {
  const layer = await loadLayer(fileWith('l.yaml', yaml({})));
  expect(layer.definition).toEqual({
    source: { topic: 'quakes', format: 'json' },
    x: 'lon',
    y: 'lat',
    levels: [0, 1, 2],
    value: { aggregate: 'count' },
    projection: { type: 'webmercator' },
    bins: [256, 256],
  });
  const json = JSON.stringify(
    { name: 'quakes', x: 'lon', y: 'lat', levels: [2, 0, 1], projection: 'webmercator' },
    null,
    '\t',
  );
  expect(await loadLayer(fileWith('l.json', `\ufeff${json}`))).toEqual(layer);
});

test.each([
  ['"0-3,5"', [0, 1, 2, 3, 5], '0-3,5'],
  ['7', [7], '7'],
  ['22, 0 - 1', [0, 1, 22], '0-1,22'],
])('levels: %s', async (text, levels, formatted) => {
  expect((await loadLayer(fileWith('l.yml', yaml({ levels: text })))).definition.levels).toEqual(levels);
  expect(formatLevels(levels)).toBe(formatted);
});

test.each([
  [{ levels: '0-23' }, ':4: levels is "0-23"; expected levels from 0 to 22'],
  [{ levels: '5-2' }, ':4: levels is "5-2"; expected levels'],
  [{ levels: undefined }, ': levels is missing; expected levels from 0 to 22'],
  [
    { levels: undefined, level: 3 },
    ':4: unknown key "level"; expected one of name, description, source, x, y, point, levels',
  ],
  [{ x: undefined }, ': x is missing; expected a column'],
  [{ name: 'my layer' }, ':1: name is "my layer"; expected text of up to 100 letters'],
  [{ name: 'a.json' }, ':1: name is "a.json"; expected'],
  [{ source: '{ topik: a }' }, ':5: unknown key "source.topik"; expected one of topic, format'],
  [{ source: '{ format: xml }' }, ':5: source.format is "xml"; expected json, avro, csv'],
  [{ source: 'quakes' }, ':5: source is "quakes"; expected keys such as { topic'],
  [
    { source: '{ columns: [lon, y] }' },
    ':5: source.columns is ["lon","y"]; expected a list that names lat once',
  ],
  [
    { value: '{ aggregate: median, field: m }' },
    ':5: value.aggregate is "median"; expected count, sum, min, max, mean, stats',
  ],
  [{ value: 'mean' }, ': value.field is missing; expected the field to take the mean of'],
  [{ value: '{ field: m }' }, ':5: value.field is "m"; expected no field, since count takes none'],
  [{ projection: 'utm' }, 'projection.type is "utm"; expected webmercator, or { type: linear'],
  [{ projection: 'linear' }, 'projection.bounds is missing; expected auto, or [minX'],
  [
    { projection: '{ type: linear, bounds: [0, 0, 0, 1] }' },
    ':5: projection.bounds is [0,0,0,1]; expected auto, or [minX',
  ],
  [{ bins: 0 }, ':5: bins is 0; expected a whole number from 1 to 1024'],
  [{ bins: '[8, 2.5]' }, 'expected a whole number from 1 to 1024'],
  [
    { bins: 1024, value: '{ aggregate: stats, field: m }' },
    ':5: bins is 1024; expected fewer bins, since a full stats tile',
  ],
  [{ y: 'lat\ny: other' }, ':4: this key is given twice; keep one of the two'],
])('%j gets one message with the file, the key and what is expected', async (changes, message) => {
  const path = fileWith('l.yaml', yaml(changes));
  const error = await loadLayer(path).catch((failure) => failure);
  expect(error).toBeInstanceOf(UsageError);
  expect(error.message).toContain(message);
  expect(error.message.startsWith(path)).toBe(true);
  expect(error.message).not.toContain('\n');
});

test('a missing, an empty and a wrongly named file are each explained', async () => {
  await expect(loadLayer('nowhere.yaml')).rejects.toThrow('nowhere.yaml: no such file or directory');
  await expect(loadLayer(fileWith('l.yaml', ''))).rejects.toThrow('expected the keys name, x, y and levels');
  await expect(loadLayer('points.csv')).rejects.toThrow('expected a layer file that ends in .yaml');
});

test('a layer file in a code page is read with a warning, and one with a damaged byte is refused', async () => {
  const logger = recordingLogger();
  const text = yaml({ description: 'Kölner Höhen' });
  expect((await loadLayer(fileWith('l.yaml', Buffer.from(text, 'latin1')), logger)).description).toBe(
    'Kölner Höhen',
  );
  expect(logger.lines).toEqual([expect.stringContaining('is read as windows-1252')]);
  const damaged = Buffer.concat([Buffer.from(text), Buffer.from([35, 0xff, 10])]);
  await expect(loadLayer(fileWith('l.yaml', damaged))).rejects.toThrow('some of its bytes are not UTF-8');
});

test.each([
  [{ where: 'mag >' }, ':5: where is "mag >"; expected a condition, but a value or a name is missing'],
  [
    { fields: '{ a: { type: date, fromat: x } }' },
    'unknown key "fields.a.fromat"; expected one of type, from, expr, format',
  ],
  [{ fields: '{ a: integer }' }, 'fields.a.type is "integer"; expected double, float, int'],
  [{ fields: '{ lon: string }' }, 'expected a type that gives a number'],
  [{ crs: 'EPSG:1' }, 'not in the register'],
  [{ index: 'strip' }, 'y is "lat"; expected none, since the strip index takes no y'],
  [{ value: '{ aggregate: series, field: a }' }, 'expected either fields, or a key with its keys'],
  [{ value: '{ aggregate: categories, field: k, categories: [count] }' }, '"count" comes twice'],
  [{ value: '{ aggregate: top, field: k }', bins: 256 }, 'expected fewer bins'],
  [{ module: 'https://example.org/m.js' }, 'expected the path of a local JavaScript file'],
])('%j is refused with what is expected', (changes, message) =>
  expect(loadLayer(fileWith('l.yaml', yaml(changes)))).rejects.toThrow(message),
);

test.each([
  ['top', 16],
  ['distinct', 64],
  ['quantiles', 64],
])('%s has %i bins a side by default', async (aggregate, side) => {
  const { definition } = await loadLayer({
    name: 'p',
    x: 'x',
    y: 'y',
    levels: 0,
    value: { aggregate, field: 'v' },
  });
  expect(definition.bins).toEqual([side, side]);
});
