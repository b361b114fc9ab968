import { writeFileSync } from 'node:fs';
import { deflateRawSync } from 'node:zlib';
import avro from 'avsc';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { loadJob } from '../../src/commands/aperture/job.js';
import { parseMetadata } from '../../src/commands/aperture/metadata.js';
import { readApertureTile } from '../../src/commands/aperture/tile-reader.js';
import { tileSchema } from '../../src/commands/aperture/tile-schema.js';
import { ByteWriter } from '../../src/support/bytes.js';
import { UsageError } from '../../src/support/errors.js';
import { fileWith, silent } from '../support/helpers.js';
import { damagedBytes, damagedJson, damagedText, isA, isPlainError, withstands } from './property.js';

const SCHEMA = tileSchema('named', 'double', false);
const TYPE = avro.Type.forSchema(SCHEMA);
const BIN = { xIndex: 1, yIndex: 0, value: { value: [{ key: 'é', value: 2.5 }] } };
const TILE = {
  level: 1,
  xIndex: 0,
  yIndex: 1,
  xBinCount: 2,
  yBinCount: 2,
  values: [BIN],
  default: null,
  meta: null,
};
const RECORD = TYPE.toBuffer(TILE);

function containerOf(block, schema = SCHEMA, codec = 'null') {
  const writer = new ByteWriter();
  writer.raw(Buffer.from('Obj\x01\x04'));
  for (const text of ['avro.schema', JSON.stringify(schema), 'avro.codec', codec]) writer.zigzagText(text);
  writer.raw(Buffer.alloc(17));
  writer.zigzag(1);
  writer.zigzag(block.length);
  return Buffer.concat([writer.view(), block, Buffer.alloc(16)]);
}

function expectBinsWithin({ width, height, bins }) {
  expect(Math.min(width, height)).toBeGreaterThan(0);
  const isWithin = (place, size) => Number.isInteger(place) && place >= 0 && place < size;
  expect(bins.filter(({ col, row }) => !isWithin(col, width) || !isWithin(row, height))).toEqual([]);
}

test("a tile's damaged record is read as avsc reads it", () =>
  withstands(damagedBytes([RECORD]), {
    read: (record) => readApertureTile(containerOf(record)),
    fails: isPlainError,
    check(tile, record) {
      expectBinsWithin(tile);
      const scores = TYPE.fromBuffer(record).values.flatMap(({ value }) =>
        value.value.map(({ value }) => value),
      );
      expect(tile.bins.flatMap(({ words }) => words.map(({ count }) => count))).toEqual(
        scores.filter(Number.isFinite),
      );
    },
    refused: [TYPE.toBuffer({ ...TILE, xBinCount: -2, values: [] })],
  }));

test('a tile with a damaged container or schema has its bins within it', () => {
  const files = fc.oneof(
    damagedBytes([containerOf(deflateRawSync(RECORD), SCHEMA, 'deflate')]),
    damagedJson([SCHEMA]).map((schema) => containerOf(RECORD, schema)),
  );
  const fractional = JSON.parse(JSON.stringify(SCHEMA).replaceAll('"int"', '"double"'));
  return withstands(files, {
    read: readApertureTile,
    fails: isPlainError,
    check: expectBinsWithin,
    refused: [
      containerOf(
        avro.Type.forSchema(fractional).toBuffer({ ...TILE, values: [{ ...BIN, xIndex: 0.5 }] }),
        fractional,
      ),
      // Sixty million nulls, which take no bytes.
      containerOf(Buffer.from('809c9c3900', 'hex'), { type: 'array', items: 'null' }),
    ],
    share: 0.5,
  });
});

test('metadata gives bounds that have an area', () => {
  const valid = { description: 'a', projection: 'EPSG:4326', scheme: 'TMS', bounds: [0, '1', 2, 1] };
  return withstands(
    fc.oneof(
      damagedJson([valid]).map((json) => JSON.stringify(json)),
      damagedText([JSON.stringify(valid)]),
    ),
    {
      read: parseMetadata,
      fails: (error) => isPlainError(error) || error instanceof SyntaxError,
      check({ projection: { bounds: [minX, minY, maxX, maxY] = [0, 0, 1, 1] } }) {
        for (const side of [maxX - minX, maxY - minY]) expect(side > 0 && side < Infinity).toBe(true);
      },
      refused: [
        [0, 1e20, 1, 1e20],
        [-1e308, 0, 1e308, 1],
      ].map((bounds) => JSON.stringify({ ...valid, bounds })),
    },
  );
});

test('a job becomes a layer, or is refused by its file', () => {
  const file = fileWith('job.bd', '');
  const base = 'name=a{i0}{v} levels.0=0-2 parsing.a.index=0 parsing.b.index=1 parsing.c.index=2';
  const jobs = [
    'xField=a yField=b valueField=c parsing.c.fieldAggregation=log parsing.c.fieldBase=2 tileWidth=8',
    'index.type=timerange index.field.0=c index.field.1=a index.field.2=b index.start-date=0 index.period-length=60 parsing.c.fieldType=date parsing.c.dateFormat=yyMMdd',
    'index.field.0=a projection.minX=0 projection.maxX=9 value.type=substring value.field=c value.indices.0.0=1 value.parsingDelimiter=:+ value.binSize=3',
  ].map((keys) => `${base} ${keys}`.split(' ').map((line) => `oculus.binning.${line}`.split('=')));
  const textOf = (entries) => entries.map((entry) => `${entry.join('=')}\n`).join('');
  const withOddValue = fc
    .tuple(fc.constantFrom(...jobs), fc.noBias(fc.nat()), damagedText(['1', 'a', 'constructor']))
    .map(([entries, place, value]) => textOf([...entries, [entries[place % entries.length][0], value]]));
  return withstands(fc.oneof(damagedText(jobs.map(textOf), ['\\u', '=']), withOddValue), {
    read(text) {
      writeFileSync(file, text);
      return loadJob(file, {}, silent);
    },
    fails: (error) => isA(UsageError)(error) && error.message.startsWith(file),
    accepted: jobs.map(textOf),
    refused: [`${textOf(jobs[0])}oculus.binning.description=C:\\users\n`],
    share: 0.5,
  });
});
