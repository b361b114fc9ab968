import { gzipSync } from 'node:zlib';
import { crc32c } from '@node-rs/crc32';
import { compressFrameSync } from 'lz4-napi';
import { compressSync } from 'snappy';
import { expect, test } from 'vitest';
import { compress } from 'zstd-napi';
import { encodeBatch } from '../../src/adapters/batches/record-batch.js';
import { committedRecords } from '../../src/adapters/kafka/committed-records.js';
import { decompressed } from '../../src/adapters/kafka/compression.js';
import { parseFetchResponse, parseMetadata, produceErrorCode } from '../../src/adapters/kafka/wire.js';
import { range } from '../../src/support/arrays.js';
import { CorruptDataError } from '../../src/support/errors.js';
import { damagedBytes, isA, withstands } from './property.js';

const fails = isA(CorruptDataError);
const hex = (digits) => Buffer.from(digits.replace(/\s/g, ''), 'hex');
const VALUES = ['first', 'é'];
const TIMES_AT = 27;
const COUNT_AT = 57;
const RECORDS_AT = 61;

/** With a length and a checksum that fit, so that the damage reaches the decoder. */
function sealed(bytes) {
  const batch = Buffer.concat([bytes], Math.max(21, bytes.length));
  batch.writeInt32BE(batch.length - 12, 8);
  batch.writeUInt32BE(crc32c(batch.subarray(21)), 17);
  return batch;
}

const MESSAGES = [{ key: 'k', value: VALUES[0] }, { value: null }, { value: VALUES[1] }];
const BATCH = sealed(encodeBatch(MESSAGES, 5).fill(0, TIMES_AT, TIMES_AT + 16));
const batchWith = (count, records) =>
  sealed(Buffer.concat([BATCH.subarray(0, COUNT_AT), hex(count), records]));
const recordsIn = (batches) =>
  committedRecords({ batches, aborted: [], stableEnd: 8 }, { partition: 0, from: 0 }).records;

test('a damaged batch gives none but its own values', () =>
  withstands(damagedBytes([BATCH]), {
    read: recordsIn,
    fails,
    check(records) {
      for (const at of range(records.length)) expect(VALUES).toContain(`${records.record(at)}`);
    },
  }));

test('a batch that was written wrongly gives records that lie one after another within it', () =>
  withstands(damagedBytes([BATCH]).map(sealed), {
    read: recordsIn,
    fails,
    check({ starts, ends, length, bytes }) {
      const places = [0, ...range(length).flatMap((at) => [starts[at], ends[at]]), bytes.length];
      expect(places).toEqual(places.toSorted((a, b) => a - b));
    },
    refused: [
      // A record whose length leads back to its own start, and one that is shorter than its value.
      batchWith('00001000', hex('01 00 00 00 01 02 61 00')),
      batchWith('00000001', hex('02 00 00 00 01 02 61 00')),
      batchWith('00000001', BATCH.subarray(RECORDS_AT)),
    ],
    share: 2,
  }));

const TEXT = Buffer.from('a record, a record, and a record');
const SNAPPY = compressSync(TEXT);
const XERIAL = Buffer.concat([
  hex('82534e4150505900 00000001 00000001 000000'),
  Buffer.of(SNAPPY.length),
  SNAPPY,
]);
/** Without its size, as Java's producer writes it. */
const STREAMED_ZSTD = compress(TEXT, { contentSizeFlag: false });

test('a zstd frame that is cut short or damaged is refused, and does not harm the next', () => {
  const expand = (body) => decompressed({ codec: 4, baseOffset: 0, body }).body;
  const checked = compress(TEXT, { contentSizeFlag: false, checksumFlag: true });
  for (const body of [STREAMED_ZSTD.subarray(0, -3), checked.fill(0, checked.length - 4)]) {
    expect(() => expand(body)).toThrow(CorruptDataError);
    expect(expand(STREAMED_ZSTD)).toEqual(TEXT);
  }
});

test('zstd frames of any size, with it or without, are joined', () => {
  const long = Buffer.alloc(300_000, TEXT);
  const body = Buffer.concat([
    compress(long, { contentSizeFlag: false }),
    compress(Buffer.alloc(0)),
    compress(long),
  ]);
  expect(decompressed({ codec: 4, baseOffset: 0, body }).body.equals(Buffer.concat([long, long]))).toBe(true);
});

test.each([
  ['gzip', 1, [gzipSync(TEXT)]],
  ['snappy', 2, [SNAPPY, XERIAL]],
  ['lz4', 3, [compressFrameSync(TEXT)]],
  ['zstd', 4, [compress(TEXT), STREAMED_ZSTD]],
])('a damaged %s body is expanded or refused', (_, codec, valid) =>
  withstands(damagedBytes(valid), {
    read: (body) => decompressed({ codec, baseOffset: 0, body }).body,
    fails,
    check(expanded, body) {
      if (valid.some((whole) => whole.equals(body))) expect(expanded).toEqual(TEXT);
    },
    share: 0.5,
  }),
);

test('a fetch response is read or refused', () => {
  const start = '00000000 0000 00000000';
  const partition = `00000002 0000 ${'0000000000000008'.repeat(3)} 00000001 ${'0000000000000005'.repeat(2)} ffffffff`;
  return withstands(damagedBytes([hex(`${start} 00000001 0001 74 00000001 ${partition} 00000002 abcd`)]), {
    read: parseFetchResponse,
    fails,
    check({ partitions }, body) {
      for (const { batches } of partitions) expect(body.includes(batches)).toBe(true);
    },
    refused: [hex(`${start} 01f00000`)],
  });
});

test('a metadata response is read or refused', () =>
  withstands(
    damagedBytes([
      hex(`00 00000000 02 00000001 0268 00002384 00 00 0263 00000001 02 0000 0274 ${'07'.repeat(16)}`),
    ]),
    {
      read: parseMetadata,
      fails,
      check: ({ brokers }, body) => expect(brokers.length).toBeLessThan(body.length),
      refused: [hex('00 00000000 feffffffff7f')],
    },
  ));

test('a produce response has an error code', () =>
  withstands(damagedBytes([hex('00000001 0001 74 00000001 00000000 002e')]), {
    read: (body) => ({ code: produceErrorCode(body) }),
    fails,
    check: ({ code }) => expect(code).toBeTypeOf('number'),
    refused: [hex('00000000')],
  }));
