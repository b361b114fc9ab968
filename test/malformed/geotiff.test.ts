import { writeFileSync } from 'node:fs';
import { deflateSync } from 'node:zlib';
import fc from 'fast-check';
import { getDecoder } from 'geotiff';
import { expect, test, vi } from 'vitest';
import { compress } from 'zstd-napi';
import { GeoTiffFile } from '../../src/formats/geotiff/geotiff-file.js';
import { expandLzw, expandPackBits } from '../../src/formats/geotiff/tiff-codecs.js';
import { TiletideError } from '../../src/support/errors.js';
import { fileWith } from '../support/helpers.js';
import { expectSameCells, randomRows, rasterFolder } from '../support/rasters.js';
import { damagedBytes, isPlainError, withstands } from './property.js';

// geotiff.js complains of every LZW block that has no end.
vi.spyOn(console, 'warn').mockReturnValue();

const CELLS = Buffer.of(1, 2, 3, 4);
const BLOCK_END = 64;
const SHORT = 3;
const LONG = 4;
const DOUBLE = 12;
const ARRAYS = { [SHORT]: Uint16Array, [LONG]: Uint32Array, [DOUBLE]: Float64Array };
const bytesOf = (type, values) => Buffer.from(ARRAYS[type].from(values).buffer);

/** Two by two bytes in one strip or tile. `changes` replaces the values of tags. */
function tiffOf(
  isTiled,
  changes = {},
  { nextDirectory = 0, block = isTiled ? deflateSync(CELLS) : CELLS } = {},
) {
  const layout = isTiled
    ? { 259: 8, 317: 1, 322: 2, 323: 2, 324: 8, 325: block.length }
    : { 259: 1, 273: 8, 278: 2, 279: block.length };
  const tags = Object.entries({
    ...{ 256: 2, 257: 2, 258: 8, 262: 1, 277: 1, 284: 1, 339: 1, ...layout, ...changes },
    33550: [DOUBLE, [1, 1, 0]],
    33922: [DOUBLE, [0, 0, 0, 10, 50, 0]],
    34735: [SHORT, [1, 1, 0, 2, 1024, 0, 1, 2, 2048, 0, 1, 4326]],
  });
  let overflow = Buffer.alloc(0);
  const entries = tags.flatMap(([tag, value]) => {
    if (!Array.isArray(value)) return [bytesOf(SHORT, [tag, LONG]), bytesOf(LONG, [1, value])];
    const at = BLOCK_END + 6 + 12 * tags.length + overflow.length;
    overflow = Buffer.concat([overflow, bytesOf(...value)]);
    return [bytesOf(SHORT, [tag, value[0]]), bytesOf(LONG, [value[1].length, at])];
  });
  const start = Buffer.concat([Buffer.from('II*\0'), bytesOf(LONG, [BLOCK_END]), block], BLOCK_END);
  return Buffer.concat([
    start,
    bytesOf(SHORT, [tags.length]),
    ...entries,
    bytesOf(LONG, [nextDirectory]),
    overflow,
  ]);
}

function reading(inputs, { prepare = (bytes) => bytes, ...options }) {
  const path = fileWith('raster.tif', '');
  return withstands(inputs, {
    async read(input) {
      writeFileSync(path, prepare(input));
      const file = await GeoTiffFile.open(path, {});
      const rasters = await file.read({ left: 0, top: 0, right: 1, bottom: 1 }).finally(() => file.close());
      return { place: file.place, rasters };
    },
    fails: (error) => error instanceof TiletideError && error.message.startsWith(path),
    share: 0.5,
    ...options,
  });
}

test('a damaged TIFF has a place, or is refused by its name', () =>
  reading(damagedBytes([tiffOf(false), tiffOf(true)]), {
    check: ({ place }) => expect(place.affine.filter(Number.isFinite)).toHaveLength(6),
    // Its directory names itself as the next.
    accepted: [tiffOf(false, {}, { nextDirectory: BLOCK_END })],
  }));

test('a TIFF with a wrong size or layout gives its first cell, or is refused', () => {
  const tag = fc.constantFrom(256, 257, 277, 278, 284, 317, 322, 323);
  const value = fc.constantFrom(0, 1, 2, 3, 65_535, 2 ** 31, 2 ** 32 - 1);
  return reading(
    fc.tuple(fc.boolean(), tag, value).map(([isTiled, tag, value]) => tiffOf(isTiled, { [tag]: value })),
    {
      check: ({ rasters }) => expect(rasters[0].values[0]).toBe(CELLS[0]),
      refused: [tiffOf(true, { 322: 0 }), tiffOf(true, { 323: 1 }), tiffOf(true, { 277: 2 ** 31 })],
      share: 0.3,
    },
  );
});

/** Codes of nine bits. */
function lzwOf(...codes) {
  const bits = codes.map((code) => code.toString(2).padStart(9, '0')).join('');
  return Buffer.from(bits.match(/.{1,8}/g).map((byte) => parseInt(byte.padEnd(8, '0'), 2)));
}

test.each([
  ['LZW', { 259: 5 }, lzwOf(256, ...CELLS, 257)],
  ['LZW of four bits', { 259: 5, 258: 4 }, lzwOf(256, 0x12, 0x34, 257)],
  ['PackBits', { 259: 32773 }, Buffer.of(128, 3, ...CELLS)],
  ['zstd', { 259: 50000 }, compress(CELLS)],
  ['zstd of four bits', { 259: 50000, 258: 4 }, compress(Buffer.of(0x12, 0x34), { contentSizeFlag: false })],
])('a damaged block in %s gives cells, or is refused', (_, tags, valid) =>
  reading(
    damagedBytes([valid]).filter(({ length }) => length > 0 && length <= BLOCK_END - 8),
    {
      prepare: (block) => tiffOf(true, tags, { block }),
      check({ rasters: [{ values }] }, block) {
        expect(values.every(Number.isInteger)).toBe(true);
        if (block.equals(valid)) expect([...values]).toEqual([...CELLS]);
      },
      accepted: [valid],
      // The LZW table would hold a string that starts with itself.
      refused: [tags[259] === 5 ? lzwOf(256, 1, 259, 259, 259, 257) : valid.subarray(0, -1)],
      share: 0.2,
    },
  ),
);

test.each([
  ['LZW', 5, expandLzw, lzwOf(256, 7, 258, 259, 1, 2, 261, 260, 256, 3, 258, 257)],
  ['PackBits', 32773, expandPackBits, Buffer.of(254, 7, 2, 1, 2, 3, 250, 0, 0, 9)],
])('%s expands as in geotiff.js', async (_, compression, expand, valid) => {
  const decoder = await getDecoder(compression, { predictor: 1 });
  // The library misreads PackBits' filler, and fails on a run that is cut short.
  const referenceFor = (packed) => {
    try {
      return compression !== 5 && packed.includes(128)
        ? undefined
        : [...new Uint8Array(decoder.decodeBlock(Uint8Array.from(packed).buffer))];
    } catch {
      return undefined;
    }
  };
  expect([...expand(valid, 2 ** 16)]).toEqual(referenceFor(valid));
  await withstands(damagedBytes([valid]), {
    read(packed) {
      const bytes = expand(packed, 2 ** 16);
      return bytes.length > 0 ? bytes : undefined;
    },
    fails: isPlainError,
    check(bytes, packed) {
      expect(expand(packed, 3)).toEqual(bytes.subarray(0, 3));
      const reference = referenceFor(packed);
      if (reference) expect([...bytes]).toEqual(reference.slice(0, bytes.length));
    },
  });
});

test.for([
  '-co ENDIANNESS=BIG -co BLOCKYSIZE=1',
  '-co COMPRESS=LZW -co BLOCKYSIZE=600',
  '-co COMPRESS=LZW -co NBITS=7 -ot Byte -a_nodata 0',
])('a tall file written with %s is read as GDAL reads it', async (options, { skip }) => {
  const folder = rasterFolder(skip);
  const path = folder.write('tall.tif', randomRows(50, 600, 0.8, 1), {}, ...options.split(' '));
  const file = await GeoTiffFile.open(path, {});
  const [{ values }] = await file
    .read({ left: 0, top: 0, right: 49, bottom: 599 })
    .finally(() => file.close());
  expectSameCells(values, folder.read(path).cells, 0);
});
