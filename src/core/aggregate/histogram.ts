import { sum } from '../../support/arrays.js';
import type { ByteReader, ByteWriter } from '../../support/bytes.js';
import { CorruptDataError } from '../../support/errors.js';
import { tallyClose } from './close-tally.js';
import { KeyTally } from './key-tally.js';

const MAX_BUCKETS = 96;
const KEY_BITS = 32;
/** From this many values on, it pays to see whether they lie close together. */
const MANY_VALUES = 2 ** 14;

/** No histogram with the usual number of buckets encodes to more. */
export const LARGEST_HISTOGRAM_BYTES = 20 + MAX_BUCKETS * 13;

const tally = new KeyTally();
/** Nearly all counts are small integers, which are quicker still to tally in a table. */
const smallTally = new Int32Array(1024);

/** A bucket's bounds, and the number of values from `low` up to `high`. */
export type Bucket = [low: number, high: number, count: number];

/**
 * Counts values in buckets that widen with the values' size: a bucket is the leading bits of a float.
 * It drops a bit whenever it has too many buckets, so the result is the same in any order of merging.
 */
export class Histogram {
  min = Infinity;
  max = -Infinity;
  private droppedBits = 0;
  /** The non-empty buckets, in order of key. */
  private readonly keys: number[] = [];
  private readonly counts: number[] = [];

  constructor(private readonly maxBuckets = MAX_BUCKETS) {}

  get isEmpty(): boolean {
    return this.keys.length === 0;
  }

  /** The number of values that have been added. */
  get count(): number {
    return sum(this.counts);
  }

  add(value: number, count: number): void {
    this.min = Math.min(this.min, value);
    this.max = Math.max(this.max, value);
    this.addToBucket(orderedBits(value), count);
  }

  /** Adds each of many values once, and leaves out NaN. */
  addAll(values: Float64Array, length: number): void {
    if (length >= MANY_VALUES && this.addClose(values, length)) return;
    let { min, max } = this;
    let smallBits = 0;
    // Neighbours in a raster mostly share a bucket, so a run of them is tallied at once.
    const halves = new Int32Array(values.buffer, values.byteOffset, 2 * length);
    let runBits = 0;
    let run = 0;
    for (let at = 0; at < length; at++) {
      const value = values[at];
      const small = value & (smallTally.length - 1);
      if (small === value && small > 0) {
        smallTally[small]++;
        smallBits |= small;
        continue;
      }
      if (Number.isNaN(value)) continue;
      if (value < min) min = value;
      if (value > max) max = value;
      const magnitude = halves[2 * at + 1] & 0x7fffffff;
      const bits = value < 0 ? ~magnitude : magnitude;
      if (run > 0 && bits >> this.droppedBits !== runBits >> this.droppedBits) {
        this.tallyRun(runBits, run);
        run = 0;
      }
      runBits = bits;
      run++;
    }
    if (run > 0) this.tallyRun(runBits, run);
    this.takeTally();
    this.widen(min, max, 0);
    for (let value = 1; value <= smallBits; value++) {
      if (smallTally[value] > 0) this.add(value, smallTally[value]);
      smallTally[value] = 0;
    }
  }

  merge({ min, max, droppedBits, keys, counts }: Histogram): void {
    this.widen(min, max, droppedBits);
    keys.forEach((key, bucket) => this.addToBucket(key << droppedBits, counts[bucket]));
  }

  /** Merges in a histogram that `encode` wrote. */
  mergeEncoded(reader: ByteReader): void {
    const min = reader.float64();
    const max = reader.float64();
    const droppedBits = reader.byte();
    if (Number.isNaN(min) || Number.isNaN(max) || droppedBits >= KEY_BITS)
      throw new CorruptDataError(
        `a histogram from ${min} to ${max} that drops ${droppedBits} bits is damaged`,
      );
    this.widen(min, max, droppedBits);
    for (let left = reader.varint(), key = 0; left > 0; left--) {
      key += reader.zigzag();
      this.addToBucket(key << droppedBits, reader.varint());
    }
  }

  encode(writer: ByteWriter): void {
    writer.float64(this.min);
    writer.float64(this.max);
    writer.byte(this.droppedBits);
    const { keys, counts } = this;
    writer.varint(keys.length);
    for (let bucket = 0; bucket < keys.length; bucket++) {
      writer.zigzag(keys[bucket] - (bucket > 0 ? keys[bucket - 1] : 0));
      writer.varint(counts[bucket]);
    }
  }

  /** Lists the non-empty buckets, from low to high. */
  buckets(): Bucket[] {
    const width = 2 ** this.droppedBits;
    return this.keys.map((key, bucket) => [
      Math.max(this.min, lowestValue(key * width)),
      Math.min(this.max, lowestValue((key + 1) * width)),
      this.counts[bucket],
    ]);
  }

  /** Gives the values at `steps` equal steps of rank, each as the low end of its bucket, with the max as the last. */
  quantiles(steps: number): number[] {
    const buckets = this.buckets();
    const total = sum(buckets.map(([, , count]) => count));
    const quantiles: number[] = [];
    let rank = 0;
    for (const [low, , count] of buckets) {
      rank += count;
      while (quantiles.length * total < rank * steps) quantiles.push(low);
    }
    return [...quantiles, this.max];
  }

  /** Returns false, with nothing added, unless the values' tally keeps every bit that the buckets would keep. */
  private addClose(values: Float64Array, length: number): boolean {
    const close = tallyClose(values, length);
    if (!close) return false;
    const { min, max, counts, first, shift, isExact } = close;
    if (!isExact && counts.reduce((keys, count) => keys + Math.sign(count), 0) <= this.maxBuckets)
      return false;
    for (let at = 0; at < counts.length; at++) {
      const magnitude = (first + at) << shift;
      if (counts[at] > 0) this.tallyRun(max < 0 ? ~magnitude : magnitude, counts[at]);
    }
    this.takeTally();
    this.widen(min, max, 0);
    return true;
  }

  private widen(min: number, max: number, droppedBits: number): void {
    this.min = Math.min(this.min, min);
    this.max = Math.max(this.max, max);
    while (this.droppedBits < droppedBits) this.coarsen();
  }

  private tallyRun(bits: number, count: number): void {
    tally.add(bits >> this.droppedBits, count);
    if (tally.isFull) this.takeTally();
  }

  /** Moves the tally into the buckets. It first drops the bits that would have to go anyway, so that buckets seldom move. */
  private takeTally(): void {
    if (tally.isEmpty) return;
    const { droppedBits } = this;
    const keys = tally.sortedKeys();
    let shift = 0;
    while (keys.length > this.maxBuckets && bucketsAmong(keys, shift) > this.maxBuckets) shift++;
    this.widen(Infinity, -Infinity, droppedBits + shift);
    for (let at = 0; at < keys.length; at++)
      this.addToBucket(keys[at] << droppedBits, tally.countOf(keys[at]));
    tally.clear();
  }

  private addToBucket(bits: number, count: number): void {
    const { keys, counts } = this;
    const key = bits >> this.droppedBits;
    // Keys mostly come in order. Others take a binary search, without a branch that the processor could not predict.
    const isLast = keys.length > 0 && keys[keys.length - 1] <= key;
    let bucket = isLast ? keys.length - 1 : 0;
    for (let left = isLast ? 0 : keys.length; left > 1; left -= left >> 1)
      bucket += (left >> 1) & (0 - Number(keys[bucket + (left >> 1)] <= key));
    if (bucket < keys.length && keys[bucket] === key) {
      counts[bucket] += count;
      return;
    }
    let place = keys.length;
    for (; place > 0 && keys[place - 1] > key; place--) {
      keys[place] = keys[place - 1];
      counts[place] = counts[place - 1];
    }
    keys[place] = key;
    counts[place] = count;
    while (keys.length > this.maxBuckets) this.coarsen();
  }

  private coarsen(): void {
    const { keys, counts } = this;
    let last = -1;
    for (let bucket = 0; bucket < keys.length; bucket++) {
      const key = keys[bucket] >> 1;
      if (last >= 0 && keys[last] === key) counts[last] += counts[bucket];
      else {
        keys[++last] = key;
        counts[last] = counts[bucket];
      }
    }
    if (last + 1 < keys.length) keys.length = counts.length = last + 1;
    this.droppedBits++;
  }
}

/** Counts the different keys that are left of a sorted list when bits are dropped. */
function bucketsAmong(keys: Int32Array, shift: number): number {
  let count = 1;
  for (let at = 1; at < keys.length; at++) count += Number(keys[at] >> shift !== keys[at - 1] >> shift);
  return count;
}

const float = new DataView(new ArrayBuffer(8));

/** Gives the leading 32 bits of a float, as an integer that sorts as the floats do. */
function orderedBits(value: number): number {
  float.setFloat64(0, Math.abs(value));
  return value < 0 ? ~float.getInt32(0) : float.getInt32(0);
}

function lowestValue(bits: number): number {
  if (Math.abs(bits) >= 0x7ff00000) return Math.sign(bits) * Infinity;
  float.setInt32(0, Math.abs(bits));
  float.setInt32(4, 0);
  return bits < 0 ? -float.getFloat64(0) : float.getFloat64(0);
}
