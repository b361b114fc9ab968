import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { zipSync } from 'fflate';
import { expect, test } from 'vitest';
import { compress } from 'zstd-napi';
import { splitMessages } from '../../src/formats/files/json-messages.js';
import { JsonSplitter } from '../../src/formats/files/json-splitter.js';
import { TiletideError } from '../../src/support/errors.js';
import { parsed, read } from '../formats/inputs/read.js';
import { fileWith, folderWith } from '../support/helpers.js';
import { gdalIn } from '../support/programs.js';
import { damagedBytes, damagedText, isA, isPlainError, withstands } from './property.js';

const CSV = Buffer.from('x,y\n1,2\n3,4\n');
const fails = isA(TiletideError);

function rewriting(path, reader) {
  return (contents) => {
    writeFileSync(path, contents);
    return reader(path);
  };
}

test('a damaged zip or zstd file gives its rows or is refused', () => {
  const valid = [
    Buffer.from(zipSync({ 'a.csv': CSV }, { mtime: 1e12 })),
    compress(CSV, { checksumFlag: true }),
  ];
  return withstands(damagedBytes(valid), {
    read: rewriting(fileWith('data', ''), read),
    fails,
    check(found, bytes) {
      if (valid.some((whole) => whole.subarray(0, 4).equals(bytes.subarray(0, 4))))
        expect(found.map(({ text }) => text)).toEqual(['1,2', '3,4']);
    },
  });
});

test('damaged GPX gives points or is refused', () => {
  const gpx =
    '<gpx><trk><name>a</name><trkseg><trkpt lat="1" lon="2"><ele>3</ele></trkpt></trkseg></trk></gpx>';
  return withstands(damagedText([gpx], ['<wpt>', '</trk>', '&a;', '<!--', '<__proto__>']), {
    read: rewriting(fileWith('p.gpx', ''), read),
    fails,
    check(found, text) {
      if (text.startsWith('<gpx>'))
        for (const point of found) expect(JSON.parse(point.text)).toHaveProperty('kind');
    },
  });
});

test.for(['shp', 'dbf', 'prj'])(
  'a shapefile with a damaged .%s gives features or is refused',
  (part, { skip }) => {
    const folder = folderWith({
      'in.csv': 'WKT,n\n"MULTIPOINT Z (1 2 3,4 5 6)",a\n"MULTIPOINT Z (7 8 9)",b\n',
    });
    gdalIn(folder, skip)('ogr2ogr', '-a_srs', 'EPSG:25833', 'p.shp', 'in.csv');
    const path = join(folder, `p.${part}`);
    const whole = readFileSync(path);
    // Without its signature, a file is not taken for a shapefile.
    const kept = part === 'shp' ? 4 : 0;
    const inputs = damagedBytes([whole.subarray(kept)]).map((rest) =>
      Buffer.concat([whole.subarray(0, kept), rest]),
    );
    return withstands(inputs, {
      read: rewriting(path, () => parsed(join(folder, 'p.shp'))),
      fails,
      check: (features) => features.forEach((feature) => expect(feature.type).toBe('Feature')),
    });
  },
);

test('a cut document has the items of the whole one, wherever its chunks end', () => {
  const valid = ['{"t":[1],"a":{"b":[{"x":"\\"]"},\r\n12, [3],null]},"z":{"k":5}}'];
  async function* chunksOf(text, size) {
    const bytes = Buffer.from(text);
    for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
  }
  return withstands(fc.tuple(damagedText(valid), fc.integer({ min: 1, max: 9 })), {
    async read([text, size]) {
      const reopen = () => chunksOf(text, size);
      const cutting = { each: 'a.b', outside: ['z.k'], longBytes: 0, reopen };
      const parts = [];
      for await (const records of splitMessages(reopen(), new JsonSplitter(1, 'none'), cutting))
        if (records.length > 0) parts.push(`${records.record(0)}`);
      return parts;
    },
    fails: isPlainError,
    check(parts, [text]) {
      let whole;
      try {
        whole = JSON.parse(text);
      } catch {
        return;
      }
      if (Array.isArray(whole?.a?.b)) expect(parts.map((part) => JSON.parse(part))).toEqual([whole]);
    },
  });
});
