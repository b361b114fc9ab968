import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { compress } from 'zstd-napi';
import { decompressed } from '../../src/kafka/compression.js';

test.each([
  ['gzip', 1, (bytes) => gzipSync(bytes, { level: 1 })],
  ['zstd', 4, compress],
])('a %s batch that expands past 256 MiB is refused by its offset', (_, codec, pack) => {
  const batchOf = (size) => ({ codec, baseOffset: 7, body: pack(Buffer.alloc(size)) });
  expect(decompressed(batchOf(2 ** 20)).body.length).toBe(2 ** 20);
  expect(() => decompressed(batchOf(256 * 2 ** 20 + 1))).toThrow(
    /the batch at offset 7 cannot be decompressed: .*larger than 268435456 bytes/,
  );
});
