import { CorruptDataError } from './errors.js';

/** The longest varint: 64 bits, seven to a byte. */
export const MAX_VARINT_BYTES = 10;
const SHORT_BYTES = 96;

/** Appends to a growing buffer. Fixed-width integers are big-endian, and varints are LEB128. */
export class ByteWriter {
  bytes: Buffer;
  length = 0;

  constructor(
    capacity = 256,
    private readonly growth = 2,
  ) {
    this.bytes = Buffer.allocUnsafeSlow(capacity);
  }

  /** Makes room for more bytes, so that a hot loop may write to the returned buffer directly. */
  reserve(extra: number): Buffer {
    if (this.length + extra > this.bytes.length) {
      const longer = Buffer.allocUnsafeSlow(
        Math.max(this.length + extra, Math.floor(this.bytes.length * this.growth)),
      );
      this.bytes.copy(longer, 0, 0, this.length);
      this.bytes = longer;
    }
    return this.bytes;
  }

  byte(value: number): void {
    this.reserve(1)[this.length++] = value;
  }

  int16(value: number): void {
    this.length = this.reserve(2).writeInt16BE(value, this.length);
  }

  int32(value: number): void {
    const bytes = this.reserve(4);
    for (let shift = 24; shift >= 0; shift -= 8) bytes[this.length++] = value >> shift;
  }

  int64(value: number): void {
    this.int32(Math.floor(value / 2 ** 32));
    this.int32(value >>> 0);
  }

  float64(value: number): void {
    this.length = this.reserve(8).writeDoubleLE(value, this.length);
  }

  varint(value: number): void {
    const bytes = this.reserve(MAX_VARINT_BYTES);
    let rest = value;
    for (; rest > 0x7fffffff; rest = Math.floor(rest / 128)) bytes[this.length++] = (rest % 128) | 128;
    for (; rest > 127; rest >>>= 7) bytes[this.length++] = rest | 128;
    bytes[this.length++] = rest;
  }

  /** Writes a signed varint. The value's magnitude must be below 2^52. */
  zigzag(value: number): void {
    this.varint(value < 0 ? -2 * value - 1 : 2 * value);
  }

  raw(source: Uint8Array): void {
    this.reserve(source.length).set(source, this.length);
    this.length += source.length;
  }

  /** Appends part of a buffer. A short part is copied in a loop, which is faster than making a view of it. */
  copy(source: Buffer, start: number, end: number): void {
    if (end - start > SHORT_BYTES) {
      this.raw(new Uint8Array(source.buffer, source.byteOffset + start, end - start));
      return;
    }
    const bytes = this.reserve(end - start);
    let at = this.length;
    for (let from = start; from < end; from++) bytes[at++] = source[from];
    this.length = at;
  }

  /** Writes UTF-8 text. ASCII is copied in a loop, which for a short text is faster than a call into Node. */
  text(text: string): void {
    const bytes = this.reserve(3 * text.length);
    let at = 0;
    for (; at < text.length && text.charCodeAt(at) < 128; at++) bytes[this.length + at] = text.charCodeAt(at);
    this.length += at === text.length ? at : bytes.write(text, this.length);
  }

  /** Writes UTF-8 text, prefixed by its length as a zigzag varint, as Kafka and Avro do. */
  zigzagText(text: string): void {
    const length = Buffer.byteLength(text);
    this.zigzag(length);
    this.reserve(length).write(text, this.length);
    this.length += length;
  }

  view(): Buffer {
    return this.bytes.subarray(0, this.length);
  }

  /** Copies out what was written, and starts again. The copy pins no shared pool, so it is safe to cache. */
  take(): Buffer {
    const copy = Buffer.allocUnsafeSlow(this.length);
    this.bytes.copy(copy, 0, 0, this.length);
    this.length = 0;
    return copy;
  }

  /** Works like `take`, but is faster for a short copy. The copy may pin a shared pool, so do not keep it for long. */
  takePooled(): Buffer {
    const { bytes, length } = this;
    const copy = Buffer.allocUnsafe(length);
    if (length > SHORT_BYTES) bytes.copy(copy, 0, 0, length);
    else for (let at = 0; at < length; at++) copy[at] = bytes[at];
    this.length = 0;
    return copy;
  }
}

/** Reads what `ByteWriter` writes, and never past `end`. */
export class ByteReader {
  constructor(
    public bytes: Buffer,
    public position = 0,
    public end = bytes.length,
  ) {}

  get remaining(): number {
    return this.end - this.position;
  }

  /** Moves past some bytes, and returns where they start. */
  skip(length: number): number {
    if (!(length >= 0 && length <= this.remaining)) throw new CorruptDataError('the data ends too early');
    this.position += length;
    return this.position - length;
  }

  byte(): number {
    return this.bytes[this.skip(1)];
  }

  int16(): number {
    return this.bytes.readInt16BE(this.skip(2));
  }

  int32(): number {
    const { bytes } = this;
    const at = this.skip(4);
    return (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
  }

  int64(): number {
    return this.int32() * 2 ** 32 + (this.int32() >>> 0);
  }

  float32(): number {
    return this.bytes.readFloatLE(this.skip(4));
  }

  float64(): number {
    return this.bytes.readDoubleLE(this.skip(8));
  }

  varint(): number {
    const { bytes, position } = this;
    // Most varints take one or two bytes, and both lengths are read without a branch.
    if (position + 2 <= this.end && (bytes[position] & bytes[position + 1]) < 128) {
      const second = bytes[position] >> 7;
      this.position = position + 1 + second;
      return (bytes[position] & 127) | ((bytes[position + 1] << 7) & (0 - second));
    }
    const first = this.byte();
    return first < 128 ? first : (first & 127) + 128 * this.varintTail();
  }

  zigzag(): number {
    // The sign is taken from the first byte, since a large sum of all bytes would round it away.
    const first = this.byte();
    const size = ((first & 127) >> 1) + (first < 128 ? 0 : 64 * this.varintTail());
    return first & 1 ? -size - 1 : size;
  }

  raw(length: number): Buffer {
    const start = this.skip(length);
    return this.bytes.subarray(start, start + length);
  }

  zigzagText(): string {
    const start = this.skip(this.zigzag());
    return this.bytes.toString('utf8', start, this.position);
  }

  /** Reads `count` items. Each takes at least a byte, so a damaged count is refused before anything is allocated. */
  list<T>(count: number, readItem: () => T): T[] {
    if (!(count >= 0 && count <= this.remaining))
      throw new CorruptDataError(`${count} items do not fit the ${this.remaining} bytes that are left`);
    const items: T[] = [];
    while (items.length < count) items.push(readItem());
    return items;
  }

  private varintTail(): number {
    let value = 0;
    for (let count = 1, scale = 1; count < MAX_VARINT_BYTES; count++, scale *= 128) {
      const byte = this.byte();
      value += (byte & 127) * scale;
      // The last byte holds the 64th bit alone.
      if (byte < (count === MAX_VARINT_BYTES - 1 ? 2 : 128)) return value;
    }
    throw new CorruptDataError('a number runs over 64 bits');
  }
}
