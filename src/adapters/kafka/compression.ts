import type * as Lz4 from 'lz4-napi';
import type * as Snappy from 'snappy';
import { sum } from '../../support/arrays.js';
import { ByteReader } from '../../support/bytes.js';
import { CorruptDataError, ExpansionError, messageOf } from '../../support/errors.js';
import { expandedLz4Bytes } from '../../support/lz4.js';
import { loadLibrary } from '../../support/on-demand.js';
import { expandZlib } from '../../support/zlib.js';
import { expandZstd } from '../../support/zstd.js';
import type { RecordBatch } from '../batches/record-batch.js';

/**
 * Java's producer writes snappy in blocks, after this mark and two version numbers. Other producers write raw
 * snappy.
 */
const XERIAL_MARK = Buffer.from('82534e4150505900', 'hex');
const XERIAL_HEADER_BYTES = 16;

/** The most bytes that a batch may expand to. A producer's own limit is 1 MiB by default. */
const LARGEST_BATCH = 256 * 2 ** 20;
const MOST_LZ4_RATIO = 255;

function checkSize(bytes: number): void {
  if (bytes > LARGEST_BATCH) throw new ExpansionError(LARGEST_BATCH);
}

function snappyBlocks(bytes: Buffer): Buffer[] {
  if (!XERIAL_MARK.equals(bytes.subarray(0, XERIAL_MARK.length))) return [bytes];
  const reader = new ByteReader(bytes);
  reader.skip(XERIAL_HEADER_BYTES);
  const blocks: Buffer[] = [];
  while (reader.remaining > 0) blocks.push(reader.raw(reader.int32()));
  return blocks;
}

function unsnappy(bytes: Buffer): Buffer {
  const { uncompressSync } = loadLibrary('snappy') as typeof Snappy;
  const blocks = snappyBlocks(bytes);
  // Each block starts with the size that the library will allocate for it.
  checkSize(sum(blocks.map((block) => new ByteReader(block).varint())));
  const parts = blocks.map((block) => uncompressSync(block) as Buffer);
  return parts.length === 1 ? parts[0] : Buffer.concat(parts);
}

function unlz4(bytes: Buffer): Buffer {
  // The library has no size limit, so a batch that could exceed ours is measured first.
  if (bytes.length * MOST_LZ4_RATIO > LARGEST_BATCH) checkSize(expandedLz4Bytes(bytes));
  return (loadLibrary('lz4-napi') as typeof Lz4).decompressFrameSync(bytes);
}

/** The decompressors, indexed by the codec's number in a batch's attributes. */
const CODECS: ((bytes: Buffer) => Buffer)[] = [
  (bytes): Buffer => bytes,
  (bytes): Buffer => expandZlib('gzip', bytes, LARGEST_BATCH),
  unsnappy,
  unlz4,
  (bytes): Buffer => expandZstd(bytes, LARGEST_BATCH),
];

/** Decompresses a batch. Returns an `ExpansionError` if the batch is too large, and throws if it is corrupt. */
export function decompressed(batch: RecordBatch): RecordBatch | ExpansionError {
  if (batch.codec === 0) return batch;
  try {
    if (batch.codec >= CODECS.length) throw new Error(`the codec ${batch.codec} is unknown`);
    return { ...batch, codec: 0, body: CODECS[batch.codec](batch.body) };
  } catch (error) {
    if (error instanceof ExpansionError) return error;
    throw new CorruptDataError(
      `the batch at offset ${batch.baseOffset} cannot be decompressed: ${messageOf(error)}`,
    );
  }
}
