import type { BlockId } from '../../core/pyramid/tile-id.js';
import type { SliceId } from '../../core/time/slice-id.js';
import type { Place } from '../../model/ports/store.js';
import type { BundleHeader, Section, Window } from '../../model/topics/partials.js';
import { ByteReader, ByteWriter } from '../../support/bytes.js';

/** A request to the store, and a tile within it, cost about as much as merging this many bytes. */
const BUCKET_COST = 8000;
const TILE_COST = 400;
const OVERHEAD_BYTES = 500;
const BLOCK_OVERHEAD_BYTES = 120;
const FIRST_CAPACITY = 256;
const GROWTH = 1.5;

/** A bundle that a merger has read, and whose partials may still be waiting. */
export interface PendingBundle {
  readonly header: BundleHeader;
  /** The number of buckets that this bundle was the first to add to, and that are not in the store yet. */
  unwritten: number;
}

/** The partials of one section, to be read in step with the block's tiles. */
export interface Part extends Window {
  readonly lowSlots: number;
  readonly highSlots: number;
  readonly reader: ByteReader;
}

/** One block of one slice, with the slots of the tiles that have partials. */
export interface PendingBlock {
  readonly block: BlockId;
  readonly slice: SliceId | undefined;
  lowSlots: number;
  highSlots: number;
}

/** The partials that wait for one bucket, still encoded. They share one buffer, since a merger may hold millions. */
export class PendingBucket {
  readonly blocks: PendingBlock[] = [];
  /** The part of a write's cost that further partials would share, in bytes. */
  sharedCost: number;
  /** The number of the bucket's tiles that were not in the cache. It is set when the bucket is written. */
  misses = 0;
  private readonly writer = new ByteWriter(FIRST_CAPACITY, GROWTH);

  constructor(
    readonly place: Place,
    /** The bucket's first block. */
    readonly block: BlockId,
    readonly since: number,
    readonly opener: PendingBundle,
  ) {
    this.sharedCost = BUCKET_COST;
  }

  /** The whole cost of writing the bucket. */
  get cost(): number {
    return this.sharedCost + this.writer.length;
  }

  get bytes(): number {
    return OVERHEAD_BYTES + BLOCK_OVERHEAD_BYTES * this.blocks.length + this.writer.bytes.length;
  }

  /**
   * Copies a section's partials out of a bundle. `storedBytes` estimates the stored size of one slice of the
   * bucket, which a write has to process again.
   */
  add(
    { source, from, to }: Window,
    { block, slice, lowSlots, highSlots, start, end }: Section,
    bundle: Buffer,
    storedBytes: (block: BlockId, slice: SliceId | undefined) => number,
  ): void {
    const { writer, blocks } = this;
    let index = blocks.findLastIndex((known) => known.block === block && known.slice === slice);
    if (index < 0) {
      if (!blocks.some((known) => known.slice === slice)) this.sharedCost += storedBytes(this.block, slice);
      index = blocks.push({ block, slice, lowSlots: 0, highSlots: 0 }) - 1;
    }
    writer.varint(index);
    writer.varint(source);
    writer.varint(from);
    writer.varint(to - from);
    writer.int32(lowSlots);
    writer.int32(highSlots);
    writer.varint(end - start);
    writer.copy(bundle, start, end);
    const pending = blocks[index];
    this.sharedCost +=
      TILE_COST * (bitCount(lowSlots & ~pending.lowSlots) + bitCount(highSlots & ~pending.highSlots));
    pending.lowSlots |= lowSlots;
    pending.highSlots |= highSlots;
  }

  /** Returns the parts of each of the bucket's blocks, in order of arrival. */
  parts(): Part[][] {
    const reader = new ByteReader(this.writer.bytes, 0, this.writer.length);
    const parts = this.blocks.map((): Part[] => []);
    while (reader.remaining > 0) {
      const index = reader.varint();
      const source = reader.varint();
      const from = reader.varint();
      const to = from + reader.varint();
      const lowSlots = reader.int32();
      const highSlots = reader.int32();
      const start = reader.skip(reader.varint());
      const bins = new ByteReader(reader.bytes, start, reader.position);
      parts[index].push({ source, from, to, lowSlots, highSlots, reader: bins });
    }
    return parts;
  }
}

function bitCount(bits: number): number {
  let count = 0;
  for (let rest = bits; rest !== 0; rest &= rest - 1) count++;
  return count;
}
