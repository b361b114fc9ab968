const TABLE_BITS = 11;
const TABLE_MASK = 2 ** TABLE_BITS - 1;
/** The keys fill at most half of the table, so that a search for a free place stays short. */
const MOST_KEYS = 2 ** (TABLE_BITS - 1);

/** Counts 32-bit keys in a hash table, which is several times quicker than keeping them in order. */
export class KeyTally {
  private readonly keys = new Int32Array(TABLE_MASK + 1);
  private readonly counts = new Int32Array(TABLE_MASK + 1);
  private readonly distinct = new Int32Array(MOST_KEYS);
  private readonly places = new Int32Array(MOST_KEYS);
  private size = 0;

  get isEmpty(): boolean {
    return this.size === 0;
  }

  get isFull(): boolean {
    return this.size === MOST_KEYS;
  }

  add(key: number, count: number): void {
    const place = this.placeOf(key);
    if ((this.counts[place] += count) > count) return;
    this.keys[place] = this.distinct[this.size] = key;
    this.places[this.size++] = place;
  }

  countOf(key: number): number {
    return this.counts[this.placeOf(key)];
  }

  /** The result is valid until the tally is cleared. */
  sortedKeys(): Int32Array {
    return this.distinct.subarray(0, this.size).sort();
  }

  clear(): void {
    while (this.size > 0) this.counts[this.places[--this.size]] = 0;
  }

  private placeOf(key: number): number {
    const { keys, counts } = this;
    let place = Math.imul(key, 0x9e3779b1) >>> (32 - TABLE_BITS);
    while (keys[place] !== key && counts[place] > 0) place = (place + 1) & TABLE_MASK;
    return place;
  }
}
