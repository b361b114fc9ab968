import { Bins, spanOf, type TileShape } from '../../core/aggregate/bins.js';
import { addressOf, levelOf, parentOf, type TileId, tileId } from '../../core/pyramid/tile-id.js';
import { createRaster, hasData, paste, type Raster } from '../../core/raster/raster.js';
import { halve } from '../../core/raster/resample.js';
import type { Resampling } from '../../core/raster/resampling.js';
import { encodeWithSummary } from '../../core/tile/summary.js';
import { decodeTile } from '../../core/tile/tile-codec.js';
import { binsOfRasters, rasterOf } from '../../core/tile/tile-raster.js';
import type { SliceId } from '../../core/time/slice-id.js';
import { emptyTally } from '../../formats/records/tally.js';
import { OvertakenError } from '../../model/catalog/catalog.js';
import type { Generation } from '../../model/catalog/generation.js';
import { deepestLevel } from '../../model/layer/definition.js';
import { layoutOf } from '../../model/layer/layout.js';
import { shapeOf } from '../../model/layer/shape.js';
import type { Services } from '../../model/ports/services.js';
import { type Place, placeOf, type StoredTile } from '../../model/ports/store.js';
import { metadataDocument } from '../../model/state/metadata.js';
import { entryOf, range, sum } from '../../support/arrays.js';
import { outlastOutages } from '../../support/retry.js';
import { LevelSummaries } from '../../write/metadata/level-summaries.js';

const BYTES_PER_WRITE = 8 * 2 ** 20;

/** Makes a tile from its four children, which `bandsOf` reads. */
export async function fromChildren(
  tile: TileId,
  resampling: Resampling,
  bandsOf: (child: TileId) => Promise<Raster[] | undefined>,
): Promise<Raster[] | undefined> {
  const { z, x, y } = addressOf(tile);
  let joined: Raster[] | undefined;
  for (const quadrant of range(4)) {
    const east = quadrant & 1;
    const south = quadrant >> 1;
    const bands = (await bandsOf(tileId(z + 1, 2 * x + east, 2 * y + south))) ?? [];
    for (const [band, raster] of bands.entries()) {
      joined ??= bands.map(({ width, height }) => createRaster(2 * width, 2 * height));
      paste(raster, joined[band], east * raster.width, south * raster.height);
    }
  }
  return joined?.map((raster) => halve(raster, resampling));
}

/** Returns the tiles together with their ancestors, up to the level `coarsest`. */
export function withAncestors(tiles: Iterable<TileId>, coarsest: number): Set<TileId> {
  const all = new Set(tiles);
  for (const tile of all) if (levelOf(tile) > coarsest) all.add(parentOf(tile));
  return all;
}

/** Writes rasters into the deepest level of a new generation, and then makes the coarser levels from it. */
export class PyramidFiller {
  readonly shape: TileShape;
  private readonly summaries: LevelSummaries;
  private readonly bins: Bins;
  private readonly written = new Map<SliceId | undefined, Set<TileId>>();
  private readonly waiting = new Map<Place, StoredTile>();
  private waitingBytes = 0;
  private version = 0;

  constructor(
    private readonly services: Services,
    private readonly generation: Generation,
    private readonly signal: AbortSignal | undefined,
  ) {
    this.shape = shapeOf(generation.definition);
    this.summaries = new LevelSummaries(services.store, generation);
    this.bins = new Bins(this.shape.aggregate);
  }

  get isEmpty(): boolean {
    return this.written.size === 0;
  }

  /** Adds bands to a tile. Where the tile exists, `merge` combines each existing band with the added band. */
  async add(
    tile: TileId,
    slice: SliceId | undefined,
    bands: Raster[],
    merge: (there: Raster, added: Raster) => Raster,
  ): Promise<void> {
    this.signal?.throwIfAborted();
    if (!bands.some(hasData)) return;
    const there = await this.read(tile, slice);
    entryOf(this.written, slice, () => new Set()).add(tile);
    await this.write(tile, slice, there?.map((raster, band) => merge(raster, bands[band])) ?? bands);
  }

  async finish(resampling: Resampling, onProgress: (fraction: number) => void): Promise<void> {
    const { id, definition } = this.generation;
    const { levels } = definition;
    const deepest = deepestLevel(definition);
    const total = sum([...this.written.values()].map(({ size }) => size));
    let done = 0;
    for (const [slice, tiles] of levels.length > 1 ? this.written : []) {
      const existing = withAncestors(tiles, levels[0]);
      const bandsOf = async (tile: TileId): Promise<Raster[] | undefined> => {
        this.signal?.throwIfAborted();
        if (!existing.has(tile)) return undefined;
        if (levelOf(tile) === deepest) {
          onProgress(++done / total);
          return this.read(tile, slice);
        }
        const bands = await fromChildren(tile, resampling, bandsOf);
        if (bands && levels.includes(levelOf(tile))) await this.write(tile, slice, bands);
        return bands;
      };
      for (const tile of existing) if (levelOf(tile) === levels[0]) await bandsOf(tile);
    }
    await this.flush();
    const metadata = { ...(await this.withRetries(() => this.summaries.metadata())), tally: emptyTally() };
    await this.withRetries(() => metadataDocument(this.services.store, id).put(1, metadata));
  }

  private async read(tile: TileId, slice: SliceId | undefined): Promise<Raster[] | undefined> {
    if (!this.written.get(slice)?.has(tile)) return undefined;
    const { grid, aggregate } = this.shape;
    const { data } =
      this.waiting.get(placeOf(tile, slice)) ?? (await this.withRetries(() => this.readStored(tile, slice)));
    decodeTile(tile, data, grid.cells, this.bins);
    return aggregate.outputs.map((output) => rasterOf(this.bins, grid, output));
  }

  private async readStored(tile: TileId, slice: SliceId | undefined): Promise<StoredTile> {
    const stored = (await this.services.store.readTiles(this.generation.id, [tile], slice)).at(0);
    if (!stored) throw new OvertakenError(this.generation);
    return stored;
  }

  private async write(tile: TileId, slice: SliceId | undefined, bands: Raster[]): Promise<void> {
    const span = spanOf(binsOfRasters(bands, this.shape, this.bins));
    const version = ++this.version;
    const { format } = layoutOf(this.generation);
    const { data, summary } = encodeWithSummary(
      tile,
      new Map([[0, version]]),
      span,
      this.shape.grid.cells,
      format,
    );
    this.waiting.set(placeOf(tile, slice), { tile, slice, version, data, summary });
    if ((this.waitingBytes += data.length) >= BYTES_PER_WRITE) await this.flush();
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
