// Writes PNG with zlib alone. For a tile with few bins, that takes a fifth of the time that sharp takes.
import { promisify } from 'node:util';
import { crc32, deflate, deflateSync } from 'node:zlib';

const SIGNATURE = Buffer.from('89504e470d0a1a0a', 'hex');
/** Eight bits a channel, RGBA, deflate, the usual filters, and no interlacing. */
const RGBA = [8, 6, 0, 0, 0];
/** Higher levels take twice the time to save a few percent. */
const COMPRESSION = { level: 2 };
/** Pictures of the usual size are compressed at once, since handing one to a thread takes about as long. */
const USUAL_SIDE = 256;

const usualLines = linesFor(USUAL_SIDE);

/** Each line starts with a zero, which means that it is not filtered. */
function linesFor(side: number): Buffer {
  return Buffer.alloc(side * (1 + 4 * side));
}

function chunk(type: string, data: Uint8Array): Buffer {
  const bytes = Buffer.allocUnsafe(12 + data.length);
  bytes.writeUInt32BE(data.length);
  bytes.write(type, 4, 'latin1');
  bytes.set(data, 8);
  bytes.writeUInt32BE(crc32(bytes.subarray(4, -4)), 8 + data.length);
  return bytes;
}

/** Encodes a square picture. The pixels have been copied by the time that this returns its promise. */
export async function encodePng(rgba: Uint8Array, side: number): Promise<Buffer> {
  const lines = side === USUAL_SIDE ? usualLines : linesFor(side);
  const lineBytes = 4 * side;
  for (let y = 0; y < side; y++)
    lines.set(rgba.subarray(y * lineBytes, (y + 1) * lineBytes), y * (1 + lineBytes) + 1);
  const packed =
    side === USUAL_SIDE ? deflateSync(lines, COMPRESSION) : await promisify(deflate)(lines, COMPRESSION);
  const header = Buffer.from([0, 0, 0, 0, 0, 0, 0, 0, ...RGBA]);
  header.writeUInt32BE(side, 0);
  header.writeUInt32BE(side, 4);
  return Buffer.concat([
    SIGNATURE,
    chunk('IHDR', header),
    chunk('IDAT', packed),
    chunk('IEND', Buffer.alloc(0)),
  ]);
}
