import { gunzipSync, inflateRawSync, inflateSync } from 'node:zlib';
import { ExpansionError } from './errors.js';

const EXPANDERS = { gzip: gunzipSync, zlib: inflateSync, deflate: inflateRawSync };

/** Decompresses gzip, zlib or raw deflate data. Throws if it is damaged, or expands to more than `limit` bytes. */
export function expandZlib(format: keyof typeof EXPANDERS, packed: Buffer, limit: number): Buffer {
  try {
    return EXPANDERS[format](packed, { maxOutputLength: limit });
  } catch (error) {
    throw (error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE'
      ? new ExpansionError(limit)
      : error;
  }
}
