// Compressed data in files is cut off before it fills the memory.
import { execFileSync } from 'node:child_process';
import { deflateSync, gzipSync } from 'node:zlib';
import jpeg from 'jpeg-js';
import { expect, test } from 'vitest';
import { cellsInJpeg, cellsInLerc } from '../../../src/formats/geotiff/declared-sizes.js';
import { expandBzip2 } from '../../../src/support/bzip2.js';
import { fileWith, open } from '../../support/helpers.js';

const MIB = 2 ** 20;

test('bzip2 is cut off at its limit', () => {
  const script = `import bz2, sys; sys.stdout.buffer.write(bz2.compress(bytes(${3 * MIB})))`;
  const packed = execFileSync('python3', ['-c', script]);
  expect(expandBzip2(packed, 3 * MIB).length).toBe(3 * MIB);
  expect(() => expandBzip2(packed, 2 * MIB)).toThrow('it expands to more than 2 MiB');
});

test('a file may be gzipped twice, but not without end', async () => {
  const tiletide = await open();
  const gzipped = (times) => (times === 0 ? 'x,y\n1,2\n' : gzipSync(gzipped(times - 1)));
  const build = (times) =>
    tiletide.build({ name: 'p', x: 'x', y: 'y', levels: 0 }, [fileWith('p.csv.gz', gzipped(times))]);
  expect(await build(2)).toMatchObject({ accepted: 1 });
  await expect(build(5)).rejects.toThrow('p.csv.gz: it is gzipped more than 4 times over');
});

test('the cells that a JPEG or LERC block declares are found before it is decoded', () => {
  const { data } = jpeg.encode({ width: 24, height: 10, data: Buffer.alloc(24 * 10 * 4) });
  expect(cellsInJpeg(data)).toBe(24 * 10 * 3);
  const lerc = Buffer.concat([
    Buffer.from('Lerc2 '),
    Buffer.from(Int32Array.of(4, 0, 50_000, 60_000, 2).buffer),
  ]);
  expect([cellsInLerc(lerc, MIB), cellsInLerc(deflateSync(lerc), MIB)]).toEqual([6e9, 6e9]);
  expect(() => cellsInLerc(deflateSync(Buffer.alloc(2 * MIB)), MIB)).toThrow('it expands to more than 1 MiB');
});
