import { Bins } from '../../core/aggregate/bins.js';
import { decodeTile, type Marks } from '../../core/tile/tile-codec.js';
import type { StreamingGeneration } from '../../model/catalog/generation.js';
import { shapeOf } from '../../model/layer/shape.js';
import { type Place, placeOf, type Store, type TileHeader, type TileStore } from '../../model/ports/store.js';
import { mergedAt, readProgress, type StreamProgress } from '../../model/state/progress.js';
import { forEachBlock } from '../../model/state/stored-blocks.js';
import type { Window } from '../../model/topics/partials.js';
import { CorruptDataError } from '../../support/errors.js';

/**
 * Tracks which records the tiles of a live layer should hold. A tile holds the records that were in every tile when the
 * reading began, and as many more as its own marks say.
 */
export class StoredSnapshot {
  /** The marks of the tiles that were ahead of `progress`. */
  private readonly marksByTile = new Map<Place, Marks>();
  /** The slices before the horizon have expired, and are not compared. */
  horizon?: number;

  private constructor(
    private readonly generation: StreamingGeneration,
    readonly progress: StreamProgress,
  ) {}

  /** Copies the tiles, under the same generation, into another store. */
  static async take(
    store: Store,
    generation: StreamingGeneration,
    into: TileStore,
    signal: AbortSignal | undefined,
  ): Promise<StoredSnapshot> {
    const snapshot = new StoredSnapshot(generation, await readProgress(store, generation));
    const { grid, aggregate } = shapeOf(generation.definition);
    const bins = new Bins(aggregate);
    snapshot.horizon = await forEachBlock(store, generation, signal, (tiles) => {
      for (const { tile, slice, data } of tiles) {
        try {
          const marks = decodeTile(tile, data, grid.cells, bins);
          if ([...marks].some(([source, mark]) => mark > snapshot.doneAt(source)))
            snapshot.marksByTile.set(placeOf(tile, slice), marks);
        } catch (error) {
          // The comparison reports a damaged tile.
          if (!(error instanceof CorruptDataError)) throw error;
        }
      }
      return into.writeTiles(generation.id, tiles);
    });
    return snapshot;
  }

  doneAt(source: number): number {
    return mergedAt(this.generation, this.progress, source);
  }

  /** Lists, in ascending order, the offsets past `doneAt` at which a tile ends. A replay must end a window at each. */
  stopsOf(source: number): number[] {
    const marks = new Set([...this.marksByTile.values()].map((marks) => marks.get(source) ?? 0));
    return [...marks].filter((mark) => mark > this.doneAt(source)).sort((a, b) => a - b);
  }

  admits({ tile, slice }: Pick<TileHeader, 'tile' | 'slice'>, { source, to }: Window): boolean {
    return to <= Math.max(this.doneAt(source), this.marksByTile.get(placeOf(tile, slice))?.get(source) ?? 0);
  }
}
