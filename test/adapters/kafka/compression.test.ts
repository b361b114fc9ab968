import { gzipSync } from 'node:zlib';
import { crc32c } from '@node-rs/crc32';
import fc from 'fast-check';
import { compressFrameSync } from 'lz4-napi';
import { compressSync } from 'snappy';
import { expect, test } from 'vitest';
import { compress } from 'zstd-napi';
import { encodeBatch } from '../../../src/adapters/batches/record-batch.js';
import { committedRecords } from '../../../src/adapters/kafka/committed-records.js';
import { decompressed } from '../../../src/adapters/kafka/compression.js';
import { expandedLz4Bytes } from '../../../src/support/lz4.js';

const HEADER_BYTES = 61;

test.each([
  ['gzip', 1, (bytes) => gzipSync(bytes, { level: 1 })],
  ['snappy', 2, compressSync],
  ['lz4', 3, compressFrameSync],
  ['zstd', 4, compress],
])('a %s batch is cut off at 256 MiB, and only its own records are rejected', (_, codec, pack) => {
  expect(decompressed({ codec, body: pack(Buffer.alloc(2 ** 20)) }).body.length).toBe(2 ** 20);

  const header = encodeBatch(Array(3).fill({ value: '' }), 1).subarray(0, HEADER_BYTES);
  const bomb = Buffer.concat([header, pack(Buffer.alloc(257 * 2 ** 20))]);
  bomb.writeInt32BE(bomb.length - 12, 8);
  bomb.writeInt16BE(codec, 21);
  bomb.writeUInt32BE(crc32c(bomb.subarray(21)), 17);
  const batches = [encodeBatch([{ value: 'a' }], 0), bomb, encodeBatch([{ value: 'b' }], 4)];
  const read = (first, from) => {
    const fetched = { batches: Buffer.concat(batches.slice(first)), aborted: [], stableEnd: 5 };
    const { records, next } = committedRecords(fetched, { partition: 0, from });
    return [[...records.positions.subarray(0, records.length)], next, records.refusal];
  };
  const refusal = {
    reason: 'too-large',
    detail: 'its batch cannot be read, since it expands to more than 256 MiB',
  };
  expect([read(0, 0), read(1, 1), read(1, 3), read(2, 4)]).toEqual([
    [[0], 1, undefined],
    [[1, 2, 3], 4, refusal],
    [[3], 4, refusal],
    [[4], 5, undefined],
  ]);
});

test('the size of LZ4 frames is counted without expanding them', () => {
  const run = fc
    .tuple(fc.uint8Array({ maxLength: 600 }), fc.nat(400))
    .map(([bytes, times]) => Buffer.concat(Array(times).fill(bytes)));
  const contents = fc.array(run).map((runs) => Buffer.concat(runs));
  fc.assert(
    fc.property(contents, contents, (first, second) => {
      const frames = Buffer.concat([compressFrameSync(first), compressFrameSync(second)]);
      expect(expandedLz4Bytes(frames)).toBe(first.length + second.length);
    }),
  );
});
