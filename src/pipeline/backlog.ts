import { type Place, placeOf } from '../ports/store.js';
import { levelOfBlock, MAX_LEVEL } from '../pyramid/tile-id.js';
import { range } from '../support/arrays.js';
import { decodeBundle } from './partials.js';
import { PendingBlock, type PendingBundle } from './pending-block.js';
import type { WritePace } from './write-pace.js';

/** While the binners are behind, no tile is current anyway, so dear levels wait this many times as long. */
const CATCH_UP_PATIENCE = 20;

interface LevelQueue {
  /** Oldest first. */
  readonly blocks: Map<Place, PendingBlock>;
  sharedCost: number;
}

/** Partials that wait to be merged, and the order in which to merge them. */
export class Backlog {
  /** The memory that it holds. */
  bytes = 0;
  private readonly sourcesBehind = new Set<number>();
  /** Being written. Their later partials wait, so that a block has one write at a time. */
  private readonly taken = new Set<Place>();
  private readonly levels: LevelQueue[] = range(MAX_LEVEL + 1).map(() => ({
    blocks: new Map(),
    sharedCost: 0,
  }));

  /** `storedBytes` estimates the size of a block in the store, which a write has to go through again. */
  constructor(private readonly storedBytes: (block: Place) => number) {}

  /** Whether a binner has said that more is on its way. */
  get isCatchingUp(): boolean {
    return this.sourcesBehind.size > 0;
  }

  get isEmpty(): boolean {
    return this.levels.every(({ blocks }) => blocks.size === 0);
  }

  /** When the block that has waited longest got its first partial, or Infinity. */
  get oldestArrival(): number {
    return Math.min(...this.levels.map((level) => this.arrivalOf(level)));
  }

  /** Copies what it needs of the bytes. */
  add(bytes: Buffer, now: number): PendingBundle {
    const { header, segments } = decodeBundle(bytes);
    if (header.behind) this.sourcesBehind.add(header.source);
    else this.sourcesBehind.delete(header.source);
    const bundle = { header, unwritten: 0 };
    for (const segment of segments) {
      const { block, slice } = segment;
      const place = placeOf(block, slice);
      const level = this.levels[levelOfBlock(block)];
      let pending = level.blocks.get(place);
      level.sharedCost -= pending?.sharedCost ?? 0;
      this.bytes -= pending?.bytes ?? 0;
      if (!pending) {
        pending = new PendingBlock(block, slice, now, bundle, this.storedBytes(place));
        level.blocks.set(place, pending);
        bundle.unwritten++;
      }
      pending.add(header, segment, bytes);
      level.sharedCost += pending.sharedCost;
      this.bytes += pending.bytes;
    }
    return bundle;
  }

  /** When the next block is due, or Infinity if none is in sight. */
  nextDue(pace: WritePace): number {
    return Math.min(...this.delays(pace).map((delay, z) => this.arrivalOf(this.levels[z]) + delay));
  }

  /** Takes the levels that never wait. */
  takePrompt(pace: WritePace): PendingBlock[] {
    const delays = this.delays(pace);
    const levels = this.levels.filter((_, z) => delays[z] === 0);
    return this.take(Infinity, () => levels.find((level) => this.firstOf(level)));
  }

  /** Takes due blocks up to a cost, coarse levels first. */
  takeDue(now: number, pace: WritePace, cost: number): PendingBlock[] {
    const delays = this.delays(pace);
    return this.take(cost, () => this.levels.find((level, z) => this.arrivalOf(level) + delays[z] <= now));
  }

  /** Takes the blocks that have waited longest, up to a cost. They have gathered the most, and hold the position back. */
  takeOldest(cost: number): PendingBlock[] {
    return this.take(cost, () =>
      this.levels.reduce((oldest, other) =>
        this.arrivalOf(other) < this.arrivalOf(oldest) ? other : oldest,
      ),
    );
  }

  /** Lets go of blocks that are written and announced. */
  release(blocks: PendingBlock[]): void {
    for (const { place, bytes, opener } of blocks) {
      this.taken.delete(place);
      this.bytes -= bytes;
      opener.unwritten--;
    }
  }

  private take(cost: number, nextLevel: () => LevelQueue | undefined): PendingBlock[] {
    const blocks: PendingBlock[] = [];
    for (let left = cost; left > 0;) {
      const level = nextLevel();
      const pending = level && this.firstOf(level);
      if (!pending) break;
      level.blocks.delete(pending.place);
      level.sharedCost -= pending.sharedCost;
      this.taken.add(pending.place);
      left -= pending.cost;
      blocks.push(pending);
    }
    return blocks;
  }

  private arrivalOf(level: LevelQueue): number {
    return this.firstOf(level)?.since ?? Infinity;
  }

  private firstOf({ blocks }: LevelQueue): PendingBlock | undefined {
    for (const pending of blocks.values()) if (!this.taken.has(pending.place)) return pending;
    return undefined;
  }

  private delays(pace: WritePace): number[] {
    const patience = this.isCatchingUp ? CATCH_UP_PATIENCE : 1;
    return pace.delaysOf(this.levels.map(({ sharedCost }) => sharedCost)).map((delay) => delay * patience);
  }
}
