// The part of an import that takes time: making the deepest tiles of files, and coarser tiles of deeper ones.
import pLimit from 'p-limit';
import type { Shape } from '../../core/geometry/shape.js';
import type { Bounds } from '../../core/pyramid/grid.js';
import { levelOf, type TileId } from '../../core/pyramid/tile-id.js';
import { hasData, type Raster } from '../../core/raster/raster.js';
import type { SliceId } from '../../core/time/slice-id.js';
import type { GeoTiffOptions } from '../../formats/geotiff/geotiff-file.js';
import { shapeOf } from '../../model/layer/shape.js';
import type { StoredTile } from '../../model/ports/store.js';
import { ExportArea } from '../../read/encode/export-area.js';
import { binRangeOfTile } from '../../read/query/bin-ranges.js';
import { MosaicSampler } from './mosaic-sampler.js';
import type { Mosaic } from './mosaics.js';
import { OpenFiles } from './open-files.js';
import type { RasterDefinition } from './raster-definition.js';
import {
  FIRST_VERSION,
  fromChildren,
  type MergeName,
  MERGES,
  RasterCodec,
  withAncestors,
} from './raster-tiles.js';
import type { Subtree } from './subtrees.js';

/** It is plain data, so that it can go to a thread. */
export interface ImportSettings {
  definition: RasterDefinition;
  merge: MergeName;
  mosaics?: Mosaic[];
  reading?: GeoTiffOptions;
  bbox?: Bounds;
  clip?: Shape;
}

export interface Sampled extends Subtree<StoredTile> {
  /** What `coarsen` would give for the leaves. */
  ancestors: StoredTile[];
  /** The number of the wanted tiles that the files reach. Those without any value are not among the leaves. */
  reached: number;
}

export interface ImportWorker {
  /** Makes tiles of the deepest level from the files of a slice, and their ancestors while those tiles are still in memory. */
  sample(slice: SliceId | undefined, wanted: Subtree): Promise<Sampled>;
  /** Makes the ancestors of some tiles. It gives those of the layer's levels, and always the root. */
  coarsen(subtree: Subtree<StoredTile>, version: number): Promise<StoredTile[]>;
  close(): Promise<void>;
}

export class LocalImportWorker implements ImportWorker {
  private readonly codec: RasterCodec;
  private readonly area: ExportArea;
  /** Tasks are taken one by one, so that files are read in order. */
  private readonly inTurn = pLimit(1);
  private readonly files: OpenFiles;
  private readonly sampler: MosaicSampler;

  constructor(private readonly settings: ImportSettings) {
    this.codec = new RasterCodec(shapeOf(settings.definition));
    this.area = new ExportArea(this.codec.shape.grid, settings.bbox, settings.clip);
    this.files = new OpenFiles(settings.reading ?? {});
    this.sampler = new MosaicSampler(
      this.files,
      this.codec.shape.grid,
      settings.definition,
      MERGES[settings.merge],
    );
  }

  sample(slice: SliceId | undefined, wanted: Subtree): Promise<Sampled> {
    return this.inTurn(() => this.sampleNow(slice, wanted));
  }

  coarsen({ root, leaves }: Subtree<StoredTile>, version: number): Promise<StoredTile[]> {
    const given = new Map(leaves.map((stored) => [stored.tile, stored]));
    return this.ancestorsOf({ root, leaves: [...given.keys()] }, version, (leaf) =>
      this.codec.decode(given.get(leaf) as StoredTile),
    );
  }

  close(): Promise<void> {
    return this.files.close();
  }

  private async sampleNow(slice: SliceId | undefined, wanted: Subtree): Promise<Sampled> {
    const { codec, area } = this;
    const mosaics = this.settings.mosaics?.filter((mosaic) => mosaic.slice === slice) ?? [];
    const leaves: StoredTile[] = [];
    let reached = 0;
    const ancestors = await this.ancestorsOf(wanted, FIRST_VERSION, async (tile) => {
      const merged = await this.sampler.bandsOf(tile, mosaics);
      if (!merged) return undefined;
      reached++;
      const bands = area.apply(levelOf(tile), binRangeOfTile(codec.shape.grid, tile), merged);
      if (!bands.some(hasData)) return undefined;
      leaves.push(codec.encode(tile, bands));
      return bands;
    });
    return { root: wanted.root, leaves, ancestors, reached };
  }

  /** Goes depth first, so that only one tile of each level is in memory as rasters. */
  private async ancestorsOf(
    { root, leaves }: Subtree,
    version: number,
    bandsOfLeaf: (leaf: TileId) => Promise<Raster[] | undefined> | Raster[],
  ): Promise<StoredTile[]> {
    const { levels, raster } = this.settings.definition;
    const existing = withAncestors(leaves, levelOf(root));
    const made: StoredTile[] = [];
    const bandsOf = async (tile: TileId): Promise<Raster[] | undefined> => {
      if (!existing.has(tile)) return undefined;
      if (leaves.includes(tile)) return bandsOfLeaf(tile);
      const bands = await fromChildren(tile, raster.resampling, bandsOf);
      if (bands && (tile === root || levels.includes(levelOf(tile))))
        made.push(this.codec.encode(tile, bands, version));
      return bands;
    };
    await bandsOf(root);
    return made;
  }
}
