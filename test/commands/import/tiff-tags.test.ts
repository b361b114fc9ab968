import { expect, test } from 'vitest';
import { GeoTiffFile } from '../../../src/formats/geotiff/geotiff-file.js';
import { GeoTiffWriter } from '../../../src/formats/geotiff/geotiff-writer.js';
import { fileWith } from '../../support/helpers.js';

/** Two bands in UTM zone 10, whose code stands for metres. `change` replaces some bytes, in hex. */
async function tiffWith({ unit = 9001, change = ['', ''] }) {
  const keys = [
    [1, 1, 0, 3],
    [1024, 0, 1, 1],
    [3072, 0, 1, 32610],
    [3076, 0, 1, unit],
  ];
  const geoKeys = { directory: keys.flat(), doubles: [], text: '' };
  const writer = new GeoTiffWriter({ width: 2, height: 2, bounds: [0, 0, 2, 2], bands: ['a', 'b'], geoKeys });
  const tiles = await writer.tile(undefined);
  const { end, header } = writer.finish();
  const bytes = Buffer.concat([
    writer.start,
    ...tiles,
    Buffer.from(end.toString('hex').replace(...change), 'hex'),
  ]);
  header.copy(bytes);
  return fileWith('a.tif', bytes);
}

test.each([
  [9001, undefined, /^EPSG:32610$/],
  [9002, undefined, /\+zone=10 .*\+units=ft\b/],
  [9003, undefined, /\+zone=10 .*\+units=us-ft\b/],
  [9003, 'EPSG:32611', /^EPSG:32611$/],
])(
  "the file's unit %i takes the place of its code's, but not of a given system's (%s)",
  async (unit, crs, expected) => {
    const file = await GeoTiffFile.open(await tiffWith({ unit }), { crs });
    await file.close();
    expect(file.place.crs).toMatch(expected);
  },
);

test.each([
  ['sizes', ['020103000200000040004000', '020103000200000040002000'], 'cells of different types'],
  ['formats', ['530103000200000003000300', '530103000200000003000100'], 'cells of different types'],
  // FillOrder 2 takes the place of the photometric interpretation.
  ['bits', ['06010300010000000100', '0a010300010000000200'], 'bits in reverse order'],
])('%s that would be read as wrong numbers are refused', async (_, change, message) => {
  await expect(GeoTiffFile.open(await tiffWith({ change }), {})).rejects.toThrow(message);
});
