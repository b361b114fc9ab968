// Counts what LZ4 frames hold, without expanding them. The size that a frame declares is optional, and may be false.
import { ByteReader } from './bytes.js';

const FRAME_MAGIC = 0x184d2204;
const HAS_DICTIONARY = 0x01;
const HAS_CONTENT_CHECKSUM = 0x04;
const HAS_CONTENT_SIZE = 0x08;
const HAS_BLOCK_CHECKSUMS = 0x10;
const UNCOMPRESSED = 2 ** 31;
const SHORTEST_MATCH = 4;

export function expandedLz4Bytes(frames: Buffer): number {
  const reader = new ByteReader(frames);
  const word = (): number => frames.readUInt32LE(reader.skip(4));
  let size = 0;
  while (reader.remaining > 0) {
    if (word() !== FRAME_MAGIC) throw new Error('expected an LZ4 frame');
    const flags = reader.byte();
    // The largest size of a block, the optional fields, and the header's checksum.
    reader.skip(1 + (flags & HAS_CONTENT_SIZE ? 8 : 0) + (flags & HAS_DICTIONARY ? 4 : 0) + 1);
    for (let header = word(); header !== 0; header = word()) {
      const block = reader.raw(header % UNCOMPRESSED);
      size += header >= UNCOMPRESSED ? block.length : expandedBlockBytes(block);
      if (flags & HAS_BLOCK_CHECKSUMS) word();
    }
    if (flags & HAS_CONTENT_CHECKSUM) word();
  }
  return size;
}

/** A block is a series of literals, each but the last followed by a match with earlier bytes. */
function expandedBlockBytes(block: Buffer): number {
  const reader = new ByteReader(block);
  let size = 0;
  while (reader.remaining > 0) {
    const token = reader.byte();
    const literals = readLength(token >> 4, reader);
    reader.skip(literals);
    size += literals;
    if (reader.remaining === 0) break;
    reader.skip(2); // How far back the match starts.
    size += SHORTEST_MATCH + readLength(token & 15, reader);
  }
  return size;
}

/** A length of 15 goes on in further bytes, for as long as those are 255. */
function readLength(first: number, reader: ByteReader): number {
  let length = first;
  for (let more = first === 15 ? 255 : 0; more === 255; length += more) more = reader.byte();
  return length;
}
