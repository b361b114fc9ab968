import pLimit from 'p-limit';
import { levelOf, parentOf, type TileId } from '../../core/pyramid/tile-id.js';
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
import { entryOf, groupBy, sum } from '../../support/arrays.js';
import { outlastOutages } from '../../support/retry.js';
import { LevelSummaries } from '../../write/metadata/level-summaries.js';
import type { ImportCrew } from './import-crew.js';
import { type Merge, RasterCodec } from './raster-tiles.js';

const BYTES_PER_WRITE = 8 * 2 ** 20;
/** A worker is given about this many values at a time, which is a block of usual tiles with one band. */
const VALUES_PER_TASK = 2 ** 22;

/** The tiles of one level. They are in the store, or are held here if the layer does not keep that level. */
type Level = Map<TileId, StoredTile | undefined>;

/** Writes the deepest level of a new generation, and then makes the coarser levels from it. */
export class PyramidFiller {
  readonly codec: RasterCodec;
  /** The tiles that a worker is given at a time cover a tile this many levels higher. */
  readonly levelsPerTask: number;
  private readonly summaries: LevelSummaries;
  private readonly written = new Map<SliceId | undefined, Set<TileId>>();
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
    return this.written.size === 0;
  }

  async addBands(tile: TileId, slice: SliceId | undefined, bands: Raster[], merge: Merge): Promise<void> {
    this.signal?.throwIfAborted();
    if (bands.some(hasData)) await this.add([this.codec.encode(tile, bands)], slice, merge);
  }

  /** Adds tiles of the deepest level. Where one exists, `merge` combines each existing band with the added band. */
  add(tiles: StoredTile[], slice: SliceId | undefined, merge: Merge): Promise<void> {
    const { codec } = this;
    return this.inTurn(async () => {
      for (const added of tiles) {
        const { tile } = added;
        const written = entryOf(this.written, slice, () => new Set());
        if (!written.has(tile)) this.queue(added, slice);
        else {
          const there = this.waiting.get(placeOf(tile, slice)) ?? (await this.read([tile], slice))[0];
          const bands = codec.decode(added);
          this.queue(
            codec.encode(
              tile,
              codec.decode(there).map((band, at) => merge(band, bands[at])),
              there.version + 1,
            ),
            slice,
          );
        }
        written.add(tile);
      }
      if (this.waitingBytes >= BYTES_PER_WRITE) await this.flush();
    });
  }

  async finish(crew: ImportCrew, onProgress: (fraction: number) => void): Promise<void> {
    const { id, definition } = this.generation;
    const total = sum([...this.written.values()].map(({ size }) => size));
    let done = 0;
    await this.flush();
    for (const [slice, deepest] of this.written) {
      let tiles: Level = new Map([...deepest].map((tile) => [tile, undefined]));
      for (let z = deepestLevel(definition); z > definition.levels[0]; z -= this.levelsPerTask) {
        const rootLevel = Math.max(definition.levels[0], z - this.levelsPerTask);
        tiles = await this.coarsen(crew, tiles, rootLevel, slice, (count) =>
          onProgress(Math.min(1, (done += count) / total)),
        );
      }
    }
    const metadata = { ...(await this.withRetries(() => this.summaries.metadata())), tally: emptyTally() };
    await this.withRetries(() => metadataDocument(this.services.store, id).put(1, metadata));
  }

  /** Writes the ancestors of a level's tiles up to `rootLevel`, and returns those of that level. */
  private async coarsen(
    crew: ImportCrew,
    level: Level,
    rootLevel: number,
    slice: SliceId | undefined,
    onDone: (tiles: number) => void,
  ): Promise<Level> {
    const { levels } = this.generation.definition;
    const rootOf = (tile: TileId): TileId => (levelOf(tile) > rootLevel ? rootOf(parentOf(tile)) : tile);
    const roots: Level = new Map();
    await crew.share(
      groupBy(
        [...level.keys()].sort((a, b) => a - b),
        rootOf,
      ),
      async (worker, [root, tiles]) => {
        const held = tiles.flatMap((tile) => level.get(tile) ?? []);
        const made = await worker.coarsen(root, held.length > 0 ? held : await this.read(tiles, slice));
        await this.inTurn(async () => {
          for (const stored of made) {
            const isKept = levels.includes(levelOf(stored.tile));
            if (stored.tile === root) roots.set(root, isKept ? undefined : stored);
            if (isKept) this.queue(stored, slice);
          }
          if (this.waitingBytes >= BYTES_PER_WRITE) await this.flush();
        });
        onDone(tiles.length);
      },
    );
    await this.flush();
    return roots;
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
