import pLimit from 'p-limit';
import { levelOf, type TileId } from '../../core/pyramid/tile-id.js';
import { hasData, type Raster } from '../../core/raster/raster.js';
import type { SliceId } from '../../core/time/slice-id.js';
import { emptyTally } from '../../formats/records/tally.js';
import { OvertakenError } from '../../model/catalog/catalog.js';
import type { Generation } from '../../model/catalog/generation.js';
import { deepestLevel } from '../../model/layer/definition.js';
import { shapeOf } from '../../model/layer/shape.js';
import type { Services } from '../../model/ports/services.js';
import { type Place, placeOf, type StoredTile } from '../../model/ports/store.js';
import { metadataDocument } from '../../model/state/metadata.js';
import { entryOf, sum } from '../../support/arrays.js';
import { outlastOutages } from '../../support/retry.js';
import { LevelSummaries } from '../../write/metadata/level-summaries.js';
import type { ImportCrew } from './import-crew.js';
import type { Sampled } from './import-worker.js';
import { FIRST_VERSION, type Merge, RasterCodec, withAncestors } from './raster-tiles.js';
import { subtreesOf } from './subtrees.js';

const BYTES_PER_WRITE = 32 * 2 ** 20;
/** A worker is given about this many values at a time, which is a block of usual tiles with one band. */
const VALUES_PER_TASK = 2 ** 22;

/** Tiles whose ancestors are still to be made. They are in the store, or are held here if their level is not kept. */
type Frontier = Map<TileId, StoredTile | undefined>;

/** How far the pyramid of one slice has come. */
interface Progress {
  /** The tiles of the deepest level. */
  occupied: Set<TileId>;
  /** The roots of the subtrees that came with their ancestors, and that nothing has been added to since. */
  complete: Frontier;
}

/** Writes the deepest level of a new generation, and makes the coarser levels from it. */
export class PyramidFiller {
  readonly codec: RasterCodec;
  /** The tiles that a worker is given at a time cover a tile this many levels higher. */
  readonly levelsPerTask: number;
  private readonly summaries: LevelSummaries;
  private readonly slices = new Map<SliceId | undefined, Progress>();
  private readonly waiting = new Map<Place, StoredTile>();
  private waitingBytes = 0;
  private readonly inTurn = pLimit(1);

  constructor(
    private readonly services: Services,
    private readonly generation: Generation,
    private readonly signal: AbortSignal | undefined,
  ) {
    this.codec = new RasterCodec(shapeOf(generation.definition));
    this.summaries = new LevelSummaries(services.store, generation);
    const { grid, aggregate } = this.codec.shape;
    const tiles = VALUES_PER_TASK / grid.cells / aggregate.outputs.length;
    this.levelsPerTask = Math.max(1, Math.min(3, Math.floor(Math.log2(tiles) / 2)));
  }

  get isEmpty(): boolean {
    return this.slices.size === 0;
  }

  /** Adds a tile of the deepest level. If it exists, `merge` combines each existing band with the added band. */
  async addBands(tile: TileId, slice: SliceId | undefined, bands: Raster[], merge: Merge): Promise<void> {
    this.signal?.throwIfAborted();
    if (!bands.some(hasData)) return;
    await this.writing(async () => {
      const there = this.slices.get(slice)?.occupied.has(tile)
        ? (this.waiting.get(placeOf(tile, slice)) ?? (await this.read([tile], slice))[0])
        : undefined;
      const merged = there && this.codec.decode(there).map((band, at) => merge(band, bands[at]));
      this.queueLeaves([this.codec.encode(tile, merged ?? bands, (there?.version ?? 0) + 1)], slice);
    });
  }

  /** Adds a subtree with its ancestors. No tile may have been added under its root before. */
  async addSampled({ root, leaves, ancestors }: Sampled, slice: SliceId | undefined): Promise<void> {
    if (leaves.length === 0) return;
    await this.writing(() => {
      const { complete } = this.queueLeaves(leaves, slice);
      this.queueAncestors(ancestors, root, slice, complete);
    });
  }

  async finish(crew: ImportCrew, onProgress: (fraction: number) => void): Promise<void> {
    const { id, definition } = this.generation;
    const frontiers = [...this.slices].map(([slice, progress]) => ({
      slice,
      tiles: this.frontierOf(progress),
    }));
    const total = sum(frontiers.map(({ tiles }) => tiles.size));
    let done = 0;
    await this.flush();
    for (const frontier of frontiers) {
      let { tiles } = frontier;
      for (let z = deepestLevel(definition); z > definition.levels[0]; z -= this.levelsPerTask) {
        const rootLevel = Math.max(definition.levels[0], z - this.levelsPerTask);
        tiles = await this.coarsen(crew, tiles, rootLevel, frontier.slice, (count) =>
          onProgress(Math.min(1, (done += count) / total)),
        );
      }
    }
    const metadata = { ...(await this.withRetries(() => this.summaries.metadata())), tally: emptyTally() };
    await this.withRetries(() => metadataDocument(this.services.store, id).put(1, metadata));
  }

  /** Returns tiles of the deepest level together with their ancestors, as far up as a task reaches. */
  private lineageOf(tiles: TileId[]): Set<TileId> {
    return withAncestors(tiles, Math.max(0, deepestLevel(this.generation.definition) - this.levelsPerTask));
  }

  /** Lists the roots of the complete subtrees, and the deepest tiles that lie in none of them. */
  private frontierOf({ occupied, complete }: Progress): Frontier {
    const frontier = new Map(complete);
    for (const tile of occupied)
      if (![...this.lineageOf([tile])].some((above) => complete.has(above))) frontier.set(tile, undefined);
    return frontier;
  }

  /** Writes the ancestors of a frontier up to `rootLevel`, and returns those of that level. */
  private async coarsen(
    crew: ImportCrew,
    frontier: Frontier,
    rootLevel: number,
    slice: SliceId | undefined,
    onDone: (tiles: number) => void,
  ): Promise<Frontier> {
    const roots: Frontier = new Map([...frontier].filter(([tile]) => levelOf(tile) === rootLevel));
    const deeper = [...frontier.keys()].filter((tile) => !roots.has(tile)).sort((a, b) => a - b);
    await crew.share([subtreesOf(deeper, rootLevel)], async (worker, { root, leaves }) => {
      const held = leaves.flatMap((tile) => frontier.get(tile) ?? []);
      const stored = await this.read(
        leaves.filter((tile) => !frontier.get(tile)),
        slice,
      );
      // These replace any ancestors that came with a subtree before more was added to it.
      const made = await worker.coarsen({ root, leaves: [...held, ...stored] }, FIRST_VERSION + 1);
      await this.writing(() => this.queueAncestors(made, root, slice, roots));
      onDone(leaves.length);
    });
    await this.flush();
    return roots;
  }

  /** Lets one task at a time queue its tiles, and writes them once there are enough. */
  private writing(queueTiles: () => Promise<void> | void): Promise<void> {
    return this.inTurn(async () => {
      await queueTiles();
      if (this.waitingBytes >= BYTES_PER_WRITE) await this.flush();
    });
  }

  private queueLeaves(leaves: StoredTile[], slice: SliceId | undefined): Progress {
    const progress = entryOf(this.slices, slice, (): Progress => ({
      occupied: new Set(),
      complete: new Map(),
    }));
    for (const leaf of leaves) {
      this.queue(leaf, slice);
      progress.occupied.add(leaf.tile);
    }
    for (const tile of this.lineageOf(leaves.map((leaf) => leaf.tile))) progress.complete.delete(tile);
    return progress;
  }

  /** Queues the ancestors whose levels are kept, and puts their root into a frontier. */
  private queueAncestors(
    ancestors: StoredTile[],
    root: TileId,
    slice: SliceId | undefined,
    into: Frontier,
  ): void {
    for (const ancestor of ancestors) {
      const isKept = this.generation.definition.levels.includes(levelOf(ancestor.tile));
      if (ancestor.tile === root) into.set(root, isKept ? undefined : ancestor);
      if (isKept) this.queue(ancestor, slice);
    }
  }

  private async read(tiles: TileId[], slice: SliceId | undefined): Promise<StoredTile[]> {
    const stored = await this.withRetries(() =>
      this.services.store.readTiles(this.generation.id, tiles, slice),
    );
    if (stored.length < tiles.length) throw new OvertakenError(this.generation);
    return stored;
  }

  private queue(stored: StoredTile, slice: SliceId | undefined): void {
    this.waiting.set(placeOf(stored.tile, slice), { ...stored, slice });
    this.waitingBytes += stored.data.length;
  }

  private async flush(): Promise<void> {
    const tiles = [...this.waiting.values()];
    await this.withRetries(() => this.services.store.writeTiles(this.generation.id, tiles));
    await this.withRetries(() => this.summaries.update(tiles));
    this.waiting.clear();
    this.waitingBytes = 0;
  }

  private withRetries<T>(action: () => Promise<T>): Promise<T> {
    return outlastOutages(action, { logger: this.services.logger, signal: this.signal });
  }
}
