import { crc32 } from 'node:zlib';

/** Up to this length, a loop is done sooner than a call into zlib. */
const SHORT_BYTES = 160;

/** What each byte does to the remainder. */
const TABLE = Int32Array.from({ length: 256 }, (_, byte) => ~crc32(Uint8Array.of(byte), 0xffffffff));

/** Gives the CRC-32 of the first bytes of a buffer. */
export function checksumOf(bytes: Buffer, length: number): number {
  if (length > SHORT_BYTES) return crc32(new Uint8Array(bytes.buffer, bytes.byteOffset, length));
  let remainder = -1;
  for (let at = 0; at < length; at++) remainder = TABLE[(remainder ^ bytes[at]) & 255] ^ (remainder >>> 8);
  return ~remainder >>> 0;
}
