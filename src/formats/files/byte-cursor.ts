import type { Bytes } from './peek.js';

/** Reads a stream of bytes from front to back, and holds only what has been fetched but not yet consumed. */
export class ByteCursor {
  bytes: Buffer = Buffer.alloc(0);
  /** The position in `bytes` of the first byte that has not been consumed. */
  at = 0;
  private dropped = 0;
  private readonly chunks: AsyncIterator<Buffer>;

  constructor(stream: Bytes) {
    this.chunks = stream[Symbol.asyncIterator]();
  }

  /** The number of bytes consumed since the start of the stream. */
  get offset(): number {
    return this.dropped + this.at;
  }

  get available(): number {
    return this.bytes.length - this.at;
  }

  /** Drops the consumed bytes and appends a chunk. Returns false at the end of the stream. */
  async fetch(): Promise<boolean> {
    const next = await this.chunks.next();
    if (next.done) return false;
    this.bytes = this.available > 0 ? Buffer.concat([this.bytes.subarray(this.at), next.value]) : next.value;
    this.dropped += this.at;
    this.at = 0;
    return true;
  }

  /** Fetches until `count` bytes are available. Returns false if the stream ends first. */
  async fill(count: number): Promise<boolean> {
    while (this.available < count) if (!(await this.fetch())) return false;
    return true;
  }

  /** Consumes bytes that are available. */
  take(count: number): Buffer {
    return this.bytes.subarray(this.at, (this.at += count));
  }

  /** Consumes the stream up to an offset, or to its end if that comes first. */
  async skipTo(offset: number): Promise<void> {
    do this.at += Math.min(this.available, offset - this.offset);
    while (this.offset < offset && (await this.fetch()));
  }

  async close(): Promise<void> {
    await this.chunks.return?.();
  }
}
