import { createRequire } from 'node:module';
import { gunzipSync } from 'node:zlib';
import type * as Lz4 from 'lz4-napi';
import type * as Snappy from 'snappy';
import type * as Zstd from 'zstd-napi';
import type { RecordBatch } from '../ports/record-batch.js';
import { ByteReader } from '../support/bytes.js';
import { CorruptDataError, messageOf } from '../support/errors.js';

// Each native library is loaded when a batch first needs it.
const require = createRequire(import.meta.url);

/** Java's producer writes snappy in blocks behind this mark and two version numbers. Others write it bare. */
const XERIAL_MARK = Buffer.from('82534e4150505900', 'hex');
const XERIAL_HEADER_BYTES = 16;

/** A batch expands to no more than this, where a producer's own limit is 1 MiB by default. */
const LARGEST_BATCH = 256 * 2 ** 20;

function unsnappy(bytes: Buffer): Buffer {
  const { uncompressSync } = require('snappy') as typeof Snappy;
  if (!XERIAL_MARK.equals(bytes.subarray(0, XERIAL_MARK.length))) return uncompressSync(bytes) as Buffer;
  const reader = new ByteReader(bytes, XERIAL_HEADER_BYTES);
  const blocks: Buffer[] = [];
  while (reader.remaining > 0) blocks.push(uncompressSync(reader.raw(reader.int32())) as Buffer);
  return Buffer.concat(blocks);
}

/** By the codec's number in a batch's attributes. */
const CODECS: ((bytes: Buffer) => Buffer)[] = [
  (bytes): Buffer => bytes,
  (bytes): Buffer => gunzipSync(bytes, { maxOutputLength: LARGEST_BATCH }),
  unsnappy,
  (bytes): Buffer => (require('lz4-napi') as typeof Lz4).decompressFrameSync(bytes),
  (bytes): Buffer => (require('zstd-napi') as typeof Zstd).decompress(bytes),
];

export function decompressed(batch: RecordBatch): RecordBatch {
  if (batch.codec === 0) return batch;
  try {
    if (batch.codec >= CODECS.length) throw new Error(`the codec ${batch.codec} is unknown`);
    const body = CODECS[batch.codec](batch.body);
    if (body.length > LARGEST_BATCH) throw new Error(`it is larger than ${LARGEST_BATCH} bytes`);
    return { ...batch, codec: 0, body };
  } catch (error) {
    throw new CorruptDataError(
      `the batch at offset ${batch.baseOffset} cannot be decompressed: ${messageOf(error)}`,
    );
  }
}
