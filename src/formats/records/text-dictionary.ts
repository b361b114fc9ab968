const SLOTS = 2048;
const LONGEST_BYTES = 48;
const FREE = -1;

/** Caches the converted values of short texts, keyed by their bytes, so that a repeated text is not even decoded. */
export class TextDictionary<Value> {
  private readonly lengths = new Int8Array(SLOTS).fill(FREE);
  private readonly keys = new Uint8Array(SLOTS * LONGEST_BYTES);
  private readonly values = new Array<Value>(SLOTS);

  constructor(private readonly convert: (text: string) => Value) {}

  /**
   * Returns a text's converted value. A new text evicts any other in its slot, which bounds the memory for a field of
   * ids.
   */
  get(bytes: Buffer, start: number, end: number): Value {
    const length = end - start;
    if (length > LONGEST_BYTES) return this.convert(bytes.toString('utf8', start, end));
    let hash = length;
    for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at], 0x01000193);
    const slot = (hash ^ (hash >>> 16)) & (SLOTS - 1);
    const { keys, lengths, values } = this;
    const key = slot * LONGEST_BYTES;
    let same = 0;
    while (same < length && keys[key + same] === bytes[start + same]) same++;
    if (same === length && lengths[slot] === length) return values[slot];

    for (let at = same; at < length; at++) keys[key + at] = bytes[start + at];
    lengths[slot] = length;
    return (values[slot] = this.convert(bytes.toString('utf8', start, end)));
  }

  clear(): void {
    this.lengths.fill(FREE);
  }
}
