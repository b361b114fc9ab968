import { type Place, placeOf } from '../ports/store.js';
import type { BlockId } from '../pyramid/tile-id.js';
import { ByteReader, ByteWriter } from '../support/bytes.js';
import type { SliceId } from '../time/slice-id.js';
import type { BundleHeader, Segment, Window } from './partials.js';

/** Writing a tile costs about as much as merging this many bytes. */
const TILE_COST = 1000;
const OVERHEAD_BYTES = 400;
const FIRST_CAPACITY = 128;
const GROWTH = 1.5;

/** A bundle that has been read. */
export interface PendingBundle {
  readonly header: BundleHeader;
  /** The blocks that it was the first to add to, and that are not in the store yet. */
  unwritten: number;
}

/** The partials of one segment, to be read in step with the block's tiles. */
export interface Part {
  readonly window: Window;
  readonly lowSlots: number;
  readonly highSlots: number;
  readonly reader: ByteReader;
}

/** The partials that wait for one block, still encoded. They lie in one buffer, since there may be millions in all. */
export class PendingBlock {
  readonly place: Place;
  lowSlots = 0;
  highSlots = 0;
  /** Once it is written: how many of its tiles were not in the cache. */
  misses = 0;
  private readonly writer = new ByteWriter(FIRST_CAPACITY, GROWTH);

  constructor(
    readonly block: BlockId,
    readonly slice: SliceId | undefined,
    readonly since: number,
    readonly opener: PendingBundle,
    /** The work of a write that more partials would share, in bytes. It starts as the size of the stored tiles. */
    public sharedCost: number,
  ) {
    this.place = placeOf(block, slice);
  }

  /** All the work of writing it. */
  get cost(): number {
    return this.sharedCost + this.writer.length;
  }

  get bytes(): number {
    return OVERHEAD_BYTES + this.writer.bytes.length;
  }

  add({ source, from, to }: Window, { lowSlots, highSlots, start, end }: Segment, bundle: Buffer): void {
    const { writer } = this;
    writer.varint(source);
    writer.varint(from);
    writer.varint(to - from);
    writer.int32(lowSlots);
    writer.int32(highSlots);
    writer.varint(end - start);
    writer.raw(new Uint8Array(bundle.buffer, bundle.byteOffset + start, end - start));
    this.sharedCost +=
      TILE_COST * (bitCount(lowSlots & ~this.lowSlots) + bitCount(highSlots & ~this.highSlots));
    this.lowSlots |= lowSlots;
    this.highSlots |= highSlots;
  }

  /** In order of arrival. */
  parts(): Part[] {
    const reader = new ByteReader(this.writer.bytes, 0, this.writer.length);
    const parts: Part[] = [];
    while (reader.remaining > 0) {
      const source = reader.varint();
      const from = reader.varint();
      const window = { source, from, to: from + reader.varint() };
      const lowSlots = reader.int32();
      const highSlots = reader.int32();
      const start = reader.skip(reader.varint());
      parts.push({
        window,
        lowSlots,
        highSlots,
        reader: new ByteReader(reader.bytes, start, reader.position),
      });
    }
    return parts;
  }
}

function bitCount(bits: number): number {
  let count = 0;
  for (let rest = bits; rest !== 0; rest &= rest - 1) count++;
  return count;
}
