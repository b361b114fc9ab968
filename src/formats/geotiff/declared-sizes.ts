// JPEG and LERC headers declare a number of cells, and their decoders allocate that many without checking.
import { expandZlib } from '../../support/zlib.js';
import { expandZstd } from '../../support/zstd.js';

const MARKER = 0xff;
/** The markers that start a frame which the decoder can read. */
const FRAMES = [0xc0, 0xc1, 0xc2];
const START_OF_SCAN = 0xda;
const LERC_KEY = 'Lerc2 ';
const ZSTD_MAGIC = '28b52ffd';
const ZLIB_METHOD = 8;

/** Returns the number of cells that a JPEG declares over all its bands, or 0 if it declares none. */
export function cellsInJpeg(jpeg: Buffer): number {
  for (let at = 2; at + 10 <= jpeg.length && jpeg[at] === MARKER && jpeg[at + 1] !== START_OF_SCAN;) {
    if (FRAMES.includes(jpeg[at + 1]))
      return jpeg.readUInt16BE(at + 5) * jpeg.readUInt16BE(at + 7) * jpeg[at + 9];
    at += jpeg[at + 1] === MARKER ? 1 : 2 + jpeg.readUInt16BE(at + 2);
  }
  return 0;
}

/**
 * Returns the number of cells that a LERC block declares over all its bands, or 0 if it declares none. The block may be
 * wrapped in zlib or Zstandard, and this throws if it expands to more than `limit` bytes.
 */
export function cellsInLerc(block: Buffer, limit: number): number {
  let lerc = block;
  if (block.toString('hex', 0, 4) === ZSTD_MAGIC) lerc = expandZstd(block, limit);
  else if ((block[0] & 15) === ZLIB_METHOD) lerc = expandZlib('zlib', block, limit);
  if (lerc.length < 26 || lerc.toString('latin1', 0, LERC_KEY.length) !== LERC_KEY) return 0;
  const version = lerc.readInt32LE(LERC_KEY.length);
  // Version 3 added a checksum before the size, and version 4 the number of bands after it.
  const at = LERC_KEY.length + (version >= 3 ? 8 : 4);
  return lerc.readUInt32LE(at) * lerc.readUInt32LE(at + 4) * (version >= 4 ? lerc.readUInt32LE(at + 8) : 1);
}
