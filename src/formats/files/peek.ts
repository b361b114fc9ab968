export type Bytes = AsyncIterable<Buffer>;

/**
 * Reads ahead until `isEnough` holds or the input ends. Returns the bytes read, and the whole stream from its start.
 */
export async function peek(bytes: Bytes, isEnough: (seen: Buffer) => boolean): Promise<[Buffer, Bytes]> {
  const iterator = bytes[Symbol.asyncIterator]();
  let head: Buffer = Buffer.alloc(0);
  while (!isEnough(head)) {
    const next = await iterator.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  async function* all(): AsyncGenerator<Buffer> {
    try {
      yield head;
      yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  return [head, all()];
}

/** Skips the first `count` bytes. */
export async function* withoutFirst(count: number, bytes: Bytes): AsyncGenerator<Buffer> {
  let skip = count;
  for await (const chunk of bytes) {
    if (skip <= chunk.length) yield chunk.subarray(skip);
    skip = Math.max(0, skip - chunk.length);
  }
}
