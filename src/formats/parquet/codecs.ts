import { brotliDecompressSync } from 'node:zlib';
import type * as Lz4 from 'lz4-napi';
import type * as Snappy from 'snappy';
import { ByteReader } from '../../support/bytes.js';
import { CorruptDataError, ExpansionError } from '../../support/errors.js';
import { loadLibrary } from '../../support/on-demand.js';
import { expandZlib } from '../../support/zlib.js';
import { expandZstd } from '../../support/zstd.js';
import { UnsupportedError } from './limits.js';

const MOST_LZ4_RATIO = 255;
const WRONG_SIZE = 'a page does not have the size that it declares';

/** None of these allocates much more than `size` bytes. */
const CODECS: Partial<Record<string, (packed: Buffer, size: number) => Buffer>> = {
  UNCOMPRESSED: (packed) => packed,
  SNAPPY: unsnappy,
  GZIP: (packed, size) => expandZlib('gzip', packed, size),
  BROTLI: (packed, size) => brotliDecompressSync(packed, { maxOutputLength: size }),
  ZSTD: expandZstd,
  LZ4: unlz4Hadoop,
  LZ4_RAW: unlz4,
};

/** Decompresses a page, which must hold exactly `size` bytes. */
export function expandPage(codec: string | undefined, packed: Buffer, size: number): Buffer {
  const expand = CODECS[codec ?? ''];
  if (!expand) throw new UnsupportedError(`its compression, ${codec ?? 'an unknown one'}, is not supported`);
  if (size === 0) return Buffer.alloc(0);
  try {
    const bytes = expand(packed, size);
    if (bytes.length === size) return bytes;
  } catch (error) {
    if (!(error instanceof ExpansionError)) throw error;
  }
  throw new CorruptDataError(WRONG_SIZE);
}

function unsnappy(packed: Buffer, size: number): Buffer {
  // A block starts with the size that the library will allocate for it.
  if (new ByteReader(packed).varint() !== size) throw new CorruptDataError(WRONG_SIZE);
  return (loadLibrary('snappy') as typeof Snappy).uncompressSync(packed) as Buffer;
}

function unlz4(block: Buffer, size: number): Buffer {
  if (size > block.length * MOST_LZ4_RATIO) throw new CorruptDataError(WRONG_SIZE);
  // The library takes a block after its size.
  const sized = Buffer.concat([Buffer.alloc(4), block]);
  sized.writeUInt32LE(size);
  return (loadLibrary('lz4-napi') as typeof Lz4).uncompressSync(sized);
}

/** Hadoop puts both sizes before each block. Other writers have used the same codec's name for one bare block. */
function unlz4Hadoop(packed: Buffer, size: number): Buffer {
  const reader = new ByteReader(packed);
  const blocks: { block: Buffer; expanded: number }[] = [];
  let left = size;
  while (reader.remaining >= 8) {
    const expanded = reader.int32();
    const length = reader.int32();
    if (expanded < 0 || length <= 0 || length > reader.remaining) break;
    blocks.push({ block: reader.raw(length), expanded });
    left -= expanded;
  }
  if (left !== 0 || reader.remaining > 0) return unlz4(packed, size);
  return Buffer.concat(blocks.map(({ block, expanded }) => unlz4(block, expanded)));
}
