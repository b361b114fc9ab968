// The part of an import that takes time: making the deepest tiles of files, and coarser tiles of deeper ones.
import pLimit from 'p-limit';
import type { Shape } from '../../core/geometry/shape.js';
import type { BinRange, Bounds } from '../../core/pyramid/grid.js';
import { levelOf, type TileId } from '../../core/pyramid/tile-id.js';
import { hasData, type Raster } from '../../core/raster/raster.js';
import { GeoTiffFile, type GeoTiffOptions } from '../../formats/geotiff/geotiff-file.js';
import { shapeOf } from '../../model/layer/shape.js';
import type { StoredTile } from '../../model/ports/store.js';
import { ExportArea } from '../../read/encode/export-area.js';
import { binRangeOfTile } from '../../read/query/bin-ranges.js';
import { type FileSampler, nativeSampler, warpingSampler } from './file-sampler.js';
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
  bbox?: Bounds;
  clip?: Shape;
}

export interface TiffSource {
  /** Its place among the files, since one may be named twice. */
  index: number;
  path: string;
  options: GeoTiffOptions;
  /** Where its cells lie in the grid, if they need no warping. */
  binRange?: BinRange;
}

export interface Sampled extends Subtree<StoredTile> {
  /** What `coarsen` would give for the leaves. */
  ancestors: StoredTile[];
  /** The number of the wanted tiles that the file reaches. Those without any value are not among the leaves. */
  reached: number;
}

export interface ImportWorker {
  /** Makes tiles of the deepest level from a file, and their ancestors while those tiles are still in memory. */
  sample(source: TiffSource, wanted: Subtree): Promise<Sampled>;
  /** Makes the ancestors of some tiles. It gives those of the layer's levels, and always the root. */
  coarsen(subtree: Subtree<StoredTile>, version: number): Promise<StoredTile[]>;
  close(): Promise<void>;
}

export class LocalImportWorker implements ImportWorker {
  private readonly codec: RasterCodec;
  private readonly area: ExportArea;
  /** Tasks are taken one by one, so that a file is opened once and read in order. */
  private readonly inTurn = pLimit(1);
  private current?: { index: number; file: GeoTiffFile; sampler?: FileSampler };

  constructor(private readonly settings: ImportSettings) {
    this.codec = new RasterCodec(shapeOf(settings.definition));
    this.area = new ExportArea(this.codec.shape.grid, settings.bbox, settings.clip);
  }

  sample(source: TiffSource, wanted: Subtree): Promise<Sampled> {
    return this.inTurn(() => this.sampleNow(source, wanted));
  }

  coarsen({ root, leaves }: Subtree<StoredTile>, version: number): Promise<StoredTile[]> {
    const given = new Map(leaves.map((stored) => [stored.tile, stored]));
    return this.ancestorsOf({ root, leaves: [...given.keys()] }, version, (leaf) =>
      this.codec.decode(given.get(leaf) as StoredTile),
    );
  }

  async close(): Promise<void> {
    const { current } = this;
    this.current = undefined;
    await current?.file.close();
  }

  private async sampleNow(source: TiffSource, wanted: Subtree): Promise<Sampled> {
    const { codec, area } = this;
    const sampler = await this.samplerOf(source);
    const merge = MERGES[this.settings.merge];
    const leaves: StoredTile[] = [];
    let reached = 0;
    const ancestors = await this.ancestorsOf(wanted, FIRST_VERSION, async (tile) => {
      const covers = await sampler(tile);
      if (covers.length === 0) return undefined;
      reached++;
      const merged = covers.reduce((there, added) => there.map((band, at) => merge(band, added[at])));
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

  private async samplerOf({ index, path, options, binRange }: TiffSource): Promise<FileSampler> {
    if (this.current?.index !== index) await this.close();
    const current = (this.current ??= { index, file: await GeoTiffFile.open(path, options) });
    const { grid } = this.codec.shape;
    return (current.sampler ??= binRange
      ? nativeSampler(current.file, grid, binRange)
      : warpingSampler(current.file, grid, this.settings.definition));
  }
}
