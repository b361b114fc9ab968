import { type BlockId, levelOfBlock, MAX_LEVEL } from '../pyramid/tile-id.js';
import { range } from '../support/arrays.js';
import { type BundleHeader, decodeBundle, type Segment } from './partials.js';

const SEGMENT_OVERHEAD_BYTES = 160;
/** Writing a tile costs about as much as merging this many bytes. */
const TILE_COST = 400;
/** A level that costs no more than this to write never waits. */
const FREE_COST = 1_000_000;
/** A dearer level waits a millisecond for each of these, gathering partials that then share one write. */
const COST_PER_MS = 2500;
/** While the binners are behind, no tile is current anyway, so dear levels wait this many times as long. */
const CATCH_UP_PATIENCE = 20;
/** What one level may spend before the others have their turn. */
const TURN_COST = 1_000_000;

/** A bundle, some of whose partials are not in the store yet. */
export interface PendingBundle {
  readonly header: BundleHeader;
  readonly bytes: Buffer;
  unwritten: number;
}

export interface PendingBlock {
  readonly block: BlockId;
  /** In order of arrival. */
  readonly parts: { segment: Segment; bundle: PendingBundle }[];
  readonly since: number;
  lowSlots: number;
  highSlots: number;
  /** The work of writing it, in bytes. */
  cost: number;
}

interface LevelQueue {
  /** Oldest first. */
  readonly blocks: Map<BlockId, PendingBlock>;
  cost: number;
}

/** Partials that wait to be merged, still encoded, and the order in which to merge them. */
export class Backlog {
  /** The memory that it holds. */
  bytes = 0;
  private readonly sourcesBehind = new Set<number>();
  private readonly levels: LevelQueue[] = range(MAX_LEVEL + 1).map(() => ({ blocks: new Map(), cost: 0 }));

  /** `storedBytes` estimates the size of a block in the store, which a write has to go through again. */
  constructor(private readonly storedBytes: (block: BlockId) => number) {}

  /** Whether a binner has said that more is on its way. */
  get isCatchingUp(): boolean {
    return this.sourcesBehind.size > 0;
  }

  get isEmpty(): boolean {
    return this.levels.every(({ blocks }) => blocks.size === 0);
  }

  add(bytes: Buffer, now: number): PendingBundle {
    const { header, segments } = decodeBundle(bytes);
    if (header.behind) this.sourcesBehind.add(header.source);
    else this.sourcesBehind.delete(header.source);
    const bundle = { header, bytes, unwritten: segments.length };
    if (segments.length > 0) this.bytes += bytes.length + segments.length * SEGMENT_OVERHEAD_BYTES;
    for (const segment of segments) {
      const { block, lowSlots, highSlots } = segment;
      const level = this.levels[levelOfBlock(block)];
      let pending = level.blocks.get(block);
      let cost = segment.end - segment.start;
      if (!pending) {
        level.blocks.set(
          block,
          (pending = { block, parts: [], since: now, lowSlots: 0, highSlots: 0, cost: 0 }),
        );
        cost += this.storedBytes(block);
      }
      cost += TILE_COST * (bitCount(lowSlots & ~pending.lowSlots) + bitCount(highSlots & ~pending.highSlots));
      pending.parts.push({ segment, bundle });
      pending.lowSlots |= lowSlots;
      pending.highSlots |= highSlots;
      pending.cost += cost;
      level.cost += cost;
    }
    return bundle;
  }

  /** When the next block is due, or Infinity if none is in sight. */
  nextDue(): number {
    const oldest = ({ blocks }: LevelQueue): number => blocks.values().next().value?.since ?? Infinity;
    return Math.min(...this.levels.map((level) => oldest(level) + this.delayOf(level)));
  }

  /** Takes a turn's worth of the oldest due blocks from each level, coarse levels first. At Infinity all are due. */
  takeDue(now: number): PendingBlock[] {
    const due: PendingBlock[] = [];
    for (const level of this.levels) {
      const arrivedBy = now - this.delayOf(level);
      let spent = 0;
      for (const pending of level.blocks.values()) {
        if (pending.since > arrivedBy || spent >= TURN_COST) break;
        level.blocks.delete(pending.block);
        spent += pending.cost;
        due.push(pending);
      }
      level.cost -= spent;
    }
    return due;
  }

  /** Lets go of blocks that are written and announced. */
  release(blocks: PendingBlock[]): void {
    for (const { parts } of blocks) {
      this.bytes -= parts.length * SEGMENT_OVERHEAD_BYTES;
      for (const { bundle } of parts) if (--bundle.unwritten === 0) this.bytes -= bundle.bytes.length;
    }
  }

  private delayOf({ cost }: LevelQueue): number {
    return (Math.max(0, cost - FREE_COST) / COST_PER_MS) * (this.isCatchingUp ? CATCH_UP_PATIENCE : 1);
  }
}

function bitCount(bits: number): number {
  let count = 0;
  for (let rest = bits; rest !== 0; rest &= rest - 1) count++;
  return count;
}
