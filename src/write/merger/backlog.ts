import { type BlockId, levelOfBlock, MAX_LEVEL } from '../../core/pyramid/tile-id.js';
import type { SliceId } from '../../core/time/slice-id.js';
import { type Buckets, firstBlockOf } from '../../model/layer/layout.js';
import { bucketOf, type Place } from '../../model/ports/store.js';
import { decodeBundle } from '../../model/topics/partials.js';
import { range } from '../../support/arrays.js';
import { PendingBucket, type PendingBundle } from './pending-bucket.js';

/** The coarsest levels, which most maps open with, are written with every window, up to this total cost. */
const COARSE_COST = 400_000;

/** Partials that wait to be merged. Each of its queues has the oldest bucket first. */
export class Backlog {
  /** The memory that the waiting partials take. */
  bytes = 0;
  private readonly all = new Map<Place, PendingBucket>();
  private readonly levels = range(MAX_LEVEL + 1).map(() => ({
    buckets: new Set<PendingBucket>(),
    sharedCost: 0,
  }));
  private watched = new Set<PendingBucket>();
  private watchedBlocks = new Set<BlockId>();
  /** The buckets that are being written. Their later partials wait, so that a bucket has one write at a time. */
  private readonly taken = new Set<Place>();
  private readonly sourcesBehind = new Set<number>();

  constructor(
    private readonly buckets: Buckets,
    private readonly storedBytes: (block: BlockId, slice: SliceId | undefined) => number,
  ) {}

  /** Whether a binner has said that more is on its way. */
  get isCatchingUp(): boolean {
    return this.sourcesBehind.size > 0;
  }

  get isEmpty(): boolean {
    return this.all.size === 0;
  }

  /** The time at which the longest-waiting bucket got its first partial, or Infinity if none waits. */
  get oldestArrival(): number {
    for (const pending of this.all.values()) if (!this.taken.has(pending.place)) return pending.since;
    return Infinity;
  }

  get hasUrgent(): boolean {
    return !this.urgent().next().done;
  }

  /** Adds a bundle's partials to their buckets. They are copied, so the caller may reuse `bytes`. */
  add(bytes: Buffer, now: number): PendingBundle {
    const { header, sections } = decodeBundle(bytes);
    if (header.behind) this.sourcesBehind.add(header.source);
    else this.sourcesBehind.delete(header.source);
    const bundle = { header, unwritten: 0 };
    for (const section of sections) {
      const place = bucketOf(section.block, section.slice, this.buckets);
      const level = this.levels[levelOfBlock(section.block)];
      let pending = this.all.get(place);
      level.sharedCost -= pending?.sharedCost ?? 0;
      this.bytes -= pending?.bytes ?? 0;
      if (!pending) {
        pending = new PendingBucket(place, firstBlockOf(section.block, this.buckets), now, bundle);
        this.all.set(place, pending);
        level.buckets.add(pending);
        if (this.watchedBlocks.has(pending.block)) this.watched.add(pending);
        bundle.unwritten++;
      }
      pending.add(header, section, bytes, this.storedBytes);
      level.sharedCost += pending.sharedCost;
      this.bytes += pending.bytes;
    }
    return bundle;
  }

  /** Sets the blocks that someone is looking at. */
  watch(blocks: readonly BlockId[]): void {
    const before = this.watchedBlocks;
    this.watchedBlocks = new Set(blocks.map((block) => firstBlockOf(block, this.buckets)));
    if ([...this.watchedBlocks].every((block) => before.has(block))) return;
    this.watched = new Set([...this.all.values()].filter(({ block }) => this.watchedBlocks.has(block)));
  }

  /** Takes the watched buckets, or else those of the coarsest levels, up to a cost. */
  takeUrgent(cost: number): PendingBucket[] {
    const watched = this.take(this.watched, cost);
    return watched.length > 0 ? watched : this.take(this.urgent(), cost);
  }

  /**
   * Takes the buckets that have waited longest, up to a cost. They have gathered the most partials, and hold the
   * merger's position back.
   */
  takeOldest(cost: number): PendingBucket[] {
    return this.take(this.all.values(), cost);
  }

  /** Releases buckets that have been written and announced. */
  release(buckets: PendingBucket[]): void {
    for (const { place, bytes, opener } of buckets) {
      this.taken.delete(place);
      this.bytes -= bytes;
      opener.unwritten--;
    }
  }

  private *urgent(): Generator<PendingBucket> {
    let cost = 0;
    const coarsest = this.levels.filter(({ sharedCost }) => (cost += sharedCost) <= COARSE_COST);
    for (const queue of [this.watched, ...coarsest.map(({ buckets }) => buckets)])
      for (const pending of queue) if (!this.taken.has(pending.place)) yield pending;
  }

  private take(queue: Iterable<PendingBucket>, cost: number): PendingBucket[] {
    const buckets: PendingBucket[] = [];
    let left = cost;
    for (const pending of queue) {
      if (left <= 0) break;
      if (this.taken.has(pending.place)) continue;
      const level = this.levels[levelOfBlock(pending.block)];
      level.buckets.delete(pending);
      level.sharedCost -= pending.sharedCost;
      this.all.delete(pending.place);
      this.watched.delete(pending);
      this.taken.add(pending.place);
      left -= pending.cost;
      buckets.push(pending);
    }
    return buckets;
  }
}
