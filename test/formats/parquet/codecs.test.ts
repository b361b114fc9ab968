import { compressSync } from 'lz4-napi';
import { expect, test } from 'vitest';
import { expandPage } from '../../../src/formats/parquet/codecs.js';

const TEXT = Buffer.from('tile'.repeat(50));
const BLOCK = compressSync(TEXT).subarray(4);

// pyarrow writes only LZ4_RAW, so the older codec is put together here.
test("reads the older LZ4 with and without Hadoop's framing", () => {
  const framed = Buffer.concat([Buffer.of(0, 0, 0, TEXT.length, 0, 0, 0, BLOCK.length), BLOCK]);
  expect(expandPage('LZ4', BLOCK, 200)).toEqual(TEXT);
  expect(expandPage('LZ4', Buffer.concat([framed, framed]), 400)).toEqual(Buffer.concat([TEXT, TEXT]));
});

test('refuses a wrong size and an unknown codec', () => {
  expect(() => expandPage('LZ4_RAW', BLOCK, 201)).toThrow('does not have the size that it declares');
  expect(() => expandPage('LZO', BLOCK, 200)).toThrow('its compression, LZO, is not supported');
});
