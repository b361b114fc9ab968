import { LRUCache } from 'lru-cache';
import type { BlockId } from '../../core/pyramid/tile-id.js';
import type { Services } from '../../model/ports/services.js';
import { LEASE_MS, leaseBlocks, MOST_LEASES } from '../../model/state/leases.js';
import { entryOf } from '../../support/arrays.js';
import { messageOf, OutageError } from '../../support/errors.js';

/** Leases that are requested within this time share one write. */
const GATHER_MS = 100;
const RETRY_MS = 2000;
const RENEW_AFTER_MS = LEASE_MS / 3;
const MOST_GENERATIONS = 1000;

/** Leases the blocks that this server's clients are looking at, so that mergers write them first. */
export class Watches {
  /** The time at which a lease was last requested, by generation and block. */
  private readonly leased = new LRUCache<string, Map<BlockId, number>>({ max: MOST_GENERATIONS });
  private wanted = new Map<string, Set<BlockId>>();
  private timer?: NodeJS.Timeout;
  private hasWarned = false;
  private isClosed = false;

  constructor(private readonly services: Pick<Services, 'store' | 'logger'>) {}

  /** Requests a lease on a block. Call it repeatedly while the block is in view; it is cheap if the lease is recent. */
  watch(generation: string, block: BlockId): void {
    let leased = this.leased.get(generation);
    const now = performance.now();
    if (now - (leased?.get(block) ?? -Infinity) < RENEW_AFTER_MS) return;
    if (!leased || leased.size >= 2 * MOST_LEASES)
      this.leased.set(generation, (leased = new Map<BlockId, number>()));
    leased.set(block, now);
    const wanted = entryOf(this.wanted, generation, () => new Set());
    if (wanted.size < MOST_LEASES) wanted.add(block);
    this.schedule(GATHER_MS);
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.timer);
  }

  private schedule(ms: number): void {
    if (!this.isClosed) this.timer ??= setTimeout(() => void this.publish(), ms).unref();
  }

  private async publish(): Promise<void> {
    const { wanted } = this;
    this.wanted = new Map();
    let waitMs = GATHER_MS;
    for (const [generation, blocks] of wanted) {
      try {
        // If another server's write won, these blocks are requested again the next time they are watched.
        if (!(await leaseBlocks(this.services.store, generation, [...blocks])))
          this.leased.delete(generation);
      } catch (error) {
        waitMs = RETRY_MS;
        if (!(error instanceof OutageError)) this.warn(error);
      }
    }
    this.timer = undefined;
    if (this.wanted.size > 0) this.schedule(waitMs);
  }

  private warn(error: unknown): void {
    if (this.hasWarned || this.isClosed) return;
    this.hasWarned = true;
    this.services.logger.warn(
      `workers are not told which tiles are watched, so those may lag: ${messageOf(error)}`,
    );
  }
}
