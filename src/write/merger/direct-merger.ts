import type { Generation } from '../../model/catalog/generation.js';
import { layoutOf } from '../../model/layer/layout.js';
import type { StoredTile, TileStore } from '../../model/ports/store.js';
import { problemsOnly } from '../../support/logger.js';
import { Backlog } from './backlog.js';
import { MergeMemory } from './merge-memory.js';
import { type Admission, TileWriter } from './tile-writer.js';

/** The cost of one write: large enough to share requests to the store, and small enough to hold in memory. */
const TURN_COST = 2_000_000;

interface DirectMergerOptions {
  cacheBytes?: number;
  admits?: Admission;
  onWritten?: (tiles: StoredTile[]) => Promise<void>;
}

/** Merges bundles that come straight from a binner in the same process, and writes only when it must. */
export class DirectMerger {
  private readonly memory: MergeMemory;
  private readonly writer: TileWriter;
  private readonly backlog: Backlog;

  constructor(
    store: TileStore,
    generation: Generation,
    private readonly options: DirectMergerOptions,
  ) {
    this.memory = new MergeMemory(options.cacheBytes);
    this.writer = new TileWriter(store, generation, this.memory, { logger: problemsOnly }, options.admits);
    this.backlog = new Backlog(layoutOf(generation), (block, slice) => this.writer.cachedBytes(block, slice));
    this.memory.backlogs.add(this.backlog);
  }

  async add(bundles: Buffer[]): Promise<void> {
    for (const bundle of bundles) this.backlog.add(bundle, 0);
    if (this.memory.pressure >= 1) await this.flush();
  }

  async flush(): Promise<void> {
    while (!this.backlog.isEmpty) {
      const buckets = this.backlog.takeOldest(TURN_COST);
      const tiles = await this.writer.write(buckets);
      await this.options.onWritten?.(tiles);
      this.backlog.release(buckets);
    }
  }
}
