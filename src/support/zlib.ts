import { gunzipSync, inflateRawSync, inflateSync } from 'node:zlib';
import { ExpansionError } from './errors.js';

const EXPANDERS = { gzip: gunzipSync, zlib: inflateSync, deflate: inflateRawSync };

/** It throws for damaged data, and for data that holds more than `limit` bytes. */
export function expandZlib(format: keyof typeof EXPANDERS, packed: Buffer, limit: number): Buffer {
  try {
    return EXPANDERS[format](packed, { maxOutputLength: limit });
  } catch (error) {
    throw (error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE'
      ? new ExpansionError(limit)
      : error;
  }
}
