import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { JsonSplitter } from '../../../src/formats/files/json-splitter.js';
import { LineSplitter } from '../../../src/formats/files/line-splitter.js';
import { splitRecords } from '../../../src/formats/files/splitter.js';
import { exportedRows, fileWith, folderWith, open, recordingLogger } from '../../support/helpers.js';
import { referenceRows } from '../../support/reference.js';

const LAYER = { name: 'p', x: 'x', y: 'y', levels: 3 };
const POINTS = [
  { x: 10.5, y: 50 },
  { x: -70, y: -3.25 },
];
const EXPECTED = referenceRows(POINTS, { levels: [3] });
const CSV = 'x,y\n10.5,50\n-70,-3.25\n';
const NDJSON = POINTS.map((point) => `${JSON.stringify(point)}\n`).join('');
const utf16 = (text) => Buffer.from(text, 'utf16le');

async function built(path, layer = LAYER) {
  const tiletide = await open();
  const { rejected } = await tiletide.build(layer, [path]);
  expect(rejected).toBe(0);
  return exportedRows(tiletide, 'p');
}

describe('the same points in another form give the same tiles', () => {
  test.each([
    ['plain.csv', CSV],
    ['tabs.tsv', CSV.replaceAll(',', '\t')],
    ['semicolons.csv', `sep=;\r\n${CSV.replaceAll(',', ';').replaceAll('\n', '\r\n')}`],
    ['old-mac.csv', CSV.replaceAll('\n', '\r').trim()],
    ['marked.csv', `\ufeff${CSV}`],
    ['utf-16.txt', utf16(`\ufeff${CSV}`)],
    ['utf-16-big.csv', utf16(CSV).swap16()],
    ['untidy.csv', '\n"note, first", X ,"Y"\n"a\n""b""",10.5,50\n\n,,\n5" pipe, -70 ,"-3.25"\n'],
    ['packed.csv.gz', gzipSync(CSV)],
    ['lines.ndjson', NDJSON],
    ['lines.json', NDJSON.trim()],
    ['lines.json.gz', gzipSync(NDJSON)],
    ['array.json', JSON.stringify(POINTS)],
    ['pretty.json', JSON.stringify(POINTS, null, 2)],
    ['one-to-a-line.json', `[\n${POINTS.map((point) => JSON.stringify(point)).join(',\n')}\n]`],
    ['pretty-objects.json', POINTS.map((point) => JSON.stringify(point, null, 2)).join('\n')],
    [
      'own-features.json',
      POINTS.map((point) => JSON.stringify({ features: ['Feature'], ...point })).join('\n'),
    ],
    ['no-ending', NDJSON],
  ])('%s', async (name, contents) => expect(await built(fileWith(name, contents))).toEqual(EXPECTED));

  test.each([0, 2])('GeoJSON with an indent of %i', async (indent) => {
    const features = POINTS.map(({ x, y }) => ({
      type: 'Feature',
      properties: { note: '"]}\\' },
      geometry: { type: 'Point', coordinates: [x, y] },
    }));
    const collection = {
      name: 'features',
      meta: { features: [] },
      features,
      type: 'FeatureCollection',
      bbox: [0, 0, 1, 1],
    };
    const layer = { ...LAYER, x: 'geometry.coordinates.0', y: 'geometry.coordinates.1' };
    expect(await built(fileWith('p.geojson', JSON.stringify(collection, null, indent)), layer)).toEqual(
      EXPECTED,
    );
  });

  test('a layer that names columns reads files without a header, and with one', async () => {
    const layer = { ...LAYER, source: { columns: ['id', 'x', 'y'] } };
    expect(await built(fileWith('p.csv', '1,10.5,50\n2,-70,-3.25'), layer)).toEqual(EXPECTED);
    expect(await built(fileWith('p.csv', CSV), layer)).toEqual(EXPECTED);
  });
});

test('a folder stands for its data files, and says what it leaves out', async () => {
  const folder = folderWith({
    'a.csv': 'x,y\n10.5,50',
    'deep/b.ndjson': JSON.stringify(POINTS[1]),
    _SUCCESS: '',
    'notes.md': '#',
  });
  const logger = recordingLogger();
  const tiletide = await open({ logger });
  await tiletide.build(LAYER, [folder]);
  expect(await exportedRows(tiletide, 'p')).toEqual(EXPECTED);
  expect(logger.lines).toEqual([
    `${join(folder, 'notes.md')} is left out, since its name is not that of a data file`,
  ]);
});

test('a rejected row is named by file and line', async () => {
  const logger = recordingLogger();
  const path = fileWith('p.csv', 'note,x,y\r\n"two\r\nlines",1,2\r\n\r\nb,east,2\r\n');
  await (await open({ logger })).build(LAYER, [path]);
  expect(logger.lines).toEqual([`${path}:5: not-a-number: x is "east", not a finite number`]);
});

test.each([
  ['open-quote.csv', 'x,y,note\n1,2,ok\n1,2,"oops\n3,4,lost\n', 'the quote on line 3 is never closed'],
  ['short.json', '[{"x":1,"y":2},\n{"x":3,', 'the JSON is cut short, on or after line 2'],
  ['unclosed.json', '[{"x":1,"y":2}', 'the JSON is cut short'],
  ['two-arrays.json', '[{"x":1,"y":2}][{"x":3,"y":4}]', 'does not end properly'],
  ['short.csv.gz', gzipSync(CSV).subarray(0, -6), 'the gzip data is damaged or cut short'],
  ['book.xlsx', Buffer.from('504b03041400', 'hex'), 'the zip archive is damaged or cut short'],
  ['picture.png', Buffer.from('\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0', 'latin1'), 'this is not a text file'],
  ['empty.csv', '', 'the input holds no records'],
  ['other.csv', 'lon,lat\n1,2\n', 'no column is named "x"; the columns are "lon", "lat"'],
])('%s is refused with its cause, and leaves no layer', async (name, contents, message) => {
  const tiletide = await open();
  await expect(tiletide.build(LAYER, [fileWith(name, contents)])).rejects.toThrow(message);
  expect(await tiletide.layers()).toEqual([]);
});

test.each([
  [
    'CSV',
    () => new LineSplitter(1, ','),
    'a,"b\r\n""c"""\r\n\r\n"",d\re',
    [
      ['a,"b\r\n""c"""', 1],
      ['"",d', 4],
      ['e', 5],
    ],
  ],
  [
    'JSON',
    () => new JsonSplitter(1, 'array'),
    '{"a":"\\"}"},\r\n12,\r\n[\n[]],"s"] ',
    [
      ['{"a":"\\"}"}', 1],
      ['12', 2],
      ['[\n[]]', 3],
      ['"s"', 4],
    ],
  ],
])('%s splits the same wherever the chunks end', async (_, splitter, text, expected) => {
  for (let size = 1; size <= text.length; size++) {
    const chunks = text.match(new RegExp(`[^]{1,${size}}`, 'g')).map((chunk) => Buffer.from(chunk));
    const found = [];
    for await (const records of splitRecords(chunks, splitter())) {
      for (let index = 0; index < records.length; index++)
        found.push([records.record(index).toString(), records.positions[index]]);
    }
    expect(found, `chunks of ${size}`).toEqual(expected);
  }
});

test('a stray quote costs its own row, and not those up to the next quote', async () => {
  const status = await (
    await open()
  ).build(LAYER, [fileWith('p.csv', 'n,x,y\n"open,3,3\nc,4,4\n"a, b",6,6\ne,7,7\n')]);
  expect(status).toMatchObject({ accepted: 3, rejected: 1 });
});
