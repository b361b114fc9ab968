// One table, as people and their spreadsheets save it.
import { expect, test } from 'vitest';
import { fromUnmarked } from '../../../src/formats/files/encodings.js';
import { CAUGHT_UP, fileWith, open, recordingLogger } from '../../support/helpers.js';
import { referenceRows } from '../../support/reference.js';
import { exportOf } from '../../write/binning/layers.js';

const LAYER = {
  name: 'p',
  x: 'lon',
  y: 'lat',
  levels: 8,
  fields: { day: 'date' },
  where: 'day >= date("2024-03-20") and town != "Köln €"',
  value: { aggregate: 'sum', field: 'net_amount' },
};
const ROWS = [
  ['lon', 'lat', 'net_amount', 'day', 'town'],
  ['-73.985', '40.75', '1234.5', '2024-04-03', 'New York'],
  ['2.35', '48.857', '2000', '2024-03-25', 'Paris'],
  ['8.54', '47.37', '7', '2024-03-04', 'Zürich'],
  ['6.96', '50.94', '9', '2024-05-01', 'Köln €'],
];
const EXPECTED = referenceRows(
  ROWS.slice(1, 3).map(([x, y, v]) => ({ x: Number(x), y: Number(y), v: Number(v) })),
  { levels: [8], aggregate: 'sum' },
);

const table = (delimiter, respell = (cell) => cell) =>
  ROWS.map((row, line) =>
    row
      .map((cell, column) => (line === 0 ? cell : respell(cell, column)))
      .map((cell) => (cell.includes(delimiter) || cell.includes('\n') ? `"${cell}"` : cell))
      .join(delimiter),
  ).join('\r\n');
const numbers = (locale) => (cell, column) => (column < 3 ? Number(cell).toLocaleString(locale) : cell);
const days =
  (locale, options = {}) =>
  (cell, column) =>
    column === 3 ? new Date(cell).toLocaleDateString(locale, { timeZone: 'UTC', ...options }) : cell;
const windows1252 = (text) => Buffer.from(text.replace('€', '\x80'), 'latin1');

const FORMS = {
  clean: table(','),
  pipes: table('|'),
  'decimal commas': table(';', (cell) => cell.replace('.', ',')),
  'decimal commas in quotes': table(',', (cell) => cell.replace('.', ',')),
  'German thousands': table(';', numbers('de-DE')),
  'French thousands': table('\t', numbers('fr-FR')),
  'Swedish, with its minus': table(';', numbers('sv-SE')),
  'American thousands': table(',', numbers('en-US')),
  'day first': table(',', days('en-GB')),
  'month first': table(',', days('en-US')),
  'German days': table(';', days('de-DE')),
  'named months': table(',', days('en-US', { dateStyle: 'long' })),
  'a title': `Sales, by town\r\n\r\nExported 3 April;;;;\r\n${table(';')}`,
  'a padded title after sep': `sep=;\r\nSales;;;;\r\n;;;;\r\n${table(';')}\r\n;;;;\r\n`,
  'a title as wide as the table': `Sales, by, town, in, April\nSource: city,2024 survey,,,\n${table(',')}`,
  'other column names': table(',').replace('lon,lat,net_amount', ' LON ,Lat,Net Amount'),
  'a quoted line break': table(',', (cell) => cell.replace('New ', 'New\n')),
  'a code page': windows1252(table(';')),
  'UTF-16': Buffer.from(`\ufeff${table('\t')}`, 'utf16le'),
};

test.each(Object.keys(FORMS))('%s: build and publish give the tiles of the clean file', async (form) => {
  const tiletide = await open();
  const path = fileWith('p.csv', FORMS[form]);
  const counts = { accepted: 2, filtered: 2, rejected: 0 };
  expect(await tiletide.build(LAYER, [path])).toMatchObject(counts);
  expect((await exportOf(tiletide, 'p')).rows).toEqual(EXPECTED);
  await tiletide.publishFiles('q', [path]);
  await tiletide.run([{ ...LAYER, name: 'q' }], CAUGHT_UP);
  expect(await tiletide.status('q')).toMatchObject(counts);
  expect((await exportOf(tiletide, 'q')).rows).toEqual(EXPECTED);
});

const SUMS = { name: 'p', x: 'x', y: 'y', levels: 0, value: { aggregate: 'sum', field: 'v' } };

test.each([
  ['x,y,v,lanes\n1,1,"1,234","1,2"\n', {}, /v is "1,234"/, { source: { decimal: '.' } }, 1234],
  ['x;y;v;version\n1;1;1,234;1.2\n', {}, /v is "1,234"/, { source: { decimal: ',' } }, 1.234],
  ['x;y;v\n1;1;1.234\n', {}, /v is "1.234"/, { source: { decimal: ',' } }, 1234],
  [
    'x;y;v\n1;1;1,234\n',
    {},
    /p.csv:2: ambiguous: v is "1,234".*source.decimal/,
    { source: { decimal: ',' } },
    1.234,
  ],
  ['x;y;v\n1,5;1;1.234\n', {}, /v is "1.234".*source.decimal/, { source: { decimal: ',' } }, 1234],
  [
    'x,y,v\n1,1,03/04/2024\n',
    { fields: { v: 'date' } },
    /p.csv:2: .*the day or the month may come first; set fields.v.format/,
    { fields: { v: { type: 'date', format: 'dd/MM/yyyy' } } },
    Date.UTC(2024, 3, 3),
  ],
])('%j is ambiguous, and the message names the setting', async (text, keys, message, setting, value) => {
  const logger = recordingLogger();
  const tiletide = await open({ logger });
  const path = fileWith('p.csv', text);
  await expect(tiletide.build({ ...SUMS, ...keys }, [path])).rejects.toThrow(message);
  expect((await tiletide.build({ ...SUMS, ...setting }, [path])).levels[0].max).toBe(value);
  if (setting.source)
    await expect(tiletide.publishFiles('q', [path])).rejects.toThrow(/p.csv:2: ambiguous: .*--decimal/);
  await tiletide.publishFiles('q', [path], setting.source);
  expect(logger.lines).toEqual(
    setting.source ? [] : [expect.stringMatching(/column "v": .* is sent as text/)],
  );
  await tiletide.run([{ ...SUMS, ...setting, name: 'q' }], CAUGHT_UP);
  expect((await tiletide.status('q')).levels[0].max).toBe(value);
});

test('a code page is guessed aloud, and can be named', async () => {
  const logger = recordingLogger();
  const tiletide = await open({ logger });
  const path = fileWith('p.csv', Buffer.from('x,y,k\n1,1,\xa3\xf3d\x9f\n', 'latin1'));
  const layer = { ...SUMS, bins: 1, value: { aggregate: 'top', field: 'k' } };
  await tiletide.build(layer, [path]);
  expect(logger.lines).toEqual([expect.stringContaining('is read as windows-1252; source.encoding')]);
  await tiletide.build({ ...layer, source: { encoding: 'windows-1250' } }, [path]);
  expect((await tiletide.tile('p', { z: 0, x: 0, y: 0 })).words[0][2][0].text).toBe('Łódź');
});

test.each([
  ['UTF-8', Buffer.from('plain start, then Köln €')],
  ['a code page', windows1252('plain start, then Köln €')],
])('%s is told apart wherever the chunks end', async (_, bytes) => {
  for (let size = 1; size <= bytes.length; size++) {
    async function* chunks() {
      for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
    }
    const pieces = [];
    for await (const piece of fromUnmarked(chunks())) pieces.push(piece);
    expect(Buffer.concat(pieces).toString()).toBe('plain start, then Köln €');
  }
});

test('mostly impossible latitudes suggest that x and y are swapped', async () => {
  const logger = recordingLogger();
  await (
    await open({ logger })
  ).build(SUMS, [fileWith('p.csv', 'x,y,v\n37.8,-122.4,1\n34,-118.2,1\n40.7,-74,1\n')]);
  expect(logger.lines[0]).toMatch(/p.csv:2: out-of-bounds: .*are x and y swapped\?$/);
  expect(logger.lines.at(-1)).toMatch(/^67% of the records lie off the map; x and y may be swapped/);
});

test('codes that look like numbers stay as they are written, in a file and in a stream', async () => {
  const codes = ['1.10', '1.1', '1e3', '1234567890123456789', '1234567890123456788'];
  const layer = { ...SUMS, bins: 1, value: { aggregate: 'top', field: 'k', order: 'alpha' } };
  const tiletide = await open();
  await tiletide.build(layer, [
    fileWith('p.ndjson', codes.map((k) => `{"x":1,"y":1,"n":"\\"2","k":${k}}\n`).join('')),
  ]);
  await tiletide.publishFiles('q', [fileWith('p.csv', `x,y,k\n${codes.map((k) => `1,1,${k}\n`).join('')}`)]);
  await tiletide.run([{ ...layer, name: 'q' }], CAUGHT_UP);
  for (const name of ['p', 'q'])
    expect((await exportOf(tiletide, name)).rows[0].at(-1).map(({ text }) => text)).toEqual(codes.toSorted());
});

test('a record of a stream that lacks a field is told what it has', async () => {
  const tiletide = await open();
  await tiletide.publish('p', [{ lon: 1, lat: 1 }]);
  await tiletide.run([SUMS], CAUGHT_UP);
  expect((await tiletide.rejects('p'))[0].detail).toBe('x is missing; the record has "lon", "lat"');
});
