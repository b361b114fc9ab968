// The libraries' own loops have no limit. zstd-napi's returns a part of a frame that is cut short, and
// that of geotiff.js never ends on a damaged one.
import type * as ZstdFrames from 'zstd-napi';
import type * as Zstd from 'zstd-napi/binding.js';
import { ExpansionError, messageOf } from './errors.js';
import { loadLibrary } from './on-demand.js';

/** For frames that do not say their size. */
const PART_BYTES = 128 * 1024;

let context: Zstd.DCtx | undefined;

/** It throws for damaged frames, and for those that hold more than `limit` bytes. */
export function expandZstd(packed: Buffer, limit: number): Buffer {
  const { DCtx, ResetDirective, getFrameContentSize } = loadLibrary('zstd-napi/binding') as typeof Zstd;
  context ??= new DCtx();
  // The last call may have failed within a frame.
  context.reset(ResetDirective.sessionOnly);
  const checkSize = (bytes: number): void => {
    if (bytes > limit) throw new ExpansionError(limit);
  };
  const parts: Buffer[] = [];
  let rest = packed;
  let size = 0;
  let isInFrame = false;
  do {
    const declared = isInFrame ? null : getFrameContentSize(rest);
    checkSize(size + (declared ?? 0));
    const part = Buffer.allocUnsafe(declared ?? PART_BYTES);
    const [missing, produced, consumed] = context.decompressStream(part, rest);
    if (produced + consumed === 0) throw new Error('a zstd frame is cut short');
    size += produced;
    checkSize(size);
    parts.push(part.subarray(0, produced));
    [rest, isInFrame] = [rest.subarray(consumed), missing > 0];
  } while (isInFrame || rest.length > 0);
  return parts.length === 1 ? parts[0] : Buffer.concat(parts);
}

/** Decompresses a stream of frames into parts of at most `partBytes`. It throws if they are damaged or cut short. */
export async function* streamZstd(packed: AsyncIterable<Buffer>, partBytes: number): AsyncGenerator<Buffer> {
  const { DCtx } = loadLibrary('zstd-napi/binding') as typeof Zstd;
  const stream = new DCtx();
  let part = Buffer.allocUnsafe(partBytes);
  let filled = 0;
  let isInFrame = false;
  const expand = (input: Buffer): number => {
    try {
      const [missing, produced, consumed] = stream.decompressStream(part.subarray(filled), input);
      filled += produced;
      if (produced + consumed > 0) isInFrame = missing > 0;
      return consumed;
    } catch (error) {
      throw new Error(`the zstd data is damaged, or needs over 128 MiB to unpack (${messageOf(error)})`, {
        cause: error,
      });
    }
  };
  for await (const chunk of packed) {
    // A full part may leave output in the decoder, even when all the input has been consumed.
    for (let at = 0, isFull = false; at < chunk.length || isFull;) {
      at += expand(chunk.subarray(at));
      isFull = filled === part.length;
      if (filled === 0 || (!isFull && at < chunk.length)) continue;
      yield part.subarray(0, filled);
      part = isFull ? Buffer.allocUnsafe(partBytes) : part.subarray(filled);
      filled = 0;
    }
  }
  if (isInFrame as boolean) throw new Error('the zstd data is cut short');
}

/** Packs bytes quickly into one frame, with a checksum. */
export function compressZstd(bytes: Buffer): Buffer {
  const { compress } = loadLibrary('zstd-napi') as typeof ZstdFrames;
  // The copy frees the room that was set aside for the worst case.
  return Buffer.from(compress(bytes, { compressionLevel: 1, checksumFlag: true }));
}
