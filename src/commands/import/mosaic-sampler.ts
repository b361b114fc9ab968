// Gives the cells of GeoTIFFs as tiles of a layer's deepest level.
import type { BinRange, Grid } from '../../core/pyramid/grid.js';
import { levelOf, type TileId } from '../../core/pyramid/tile-id.js';
import { Mesh } from '../../core/raster/mesh.js';
import { overlapOf, type Raster, shifted } from '../../core/raster/raster.js';
import { RasterBuffer } from '../../core/raster/raster-buffer.js';
import { warpInto } from '../../core/raster/warp.js';
import { binRangeOfTile } from '../../read/query/bin-ranges.js';
import { entryOf } from '../../support/arrays.js';
import type { Mosaic, RasterHeader } from './mosaics.js';
import type { OpenFiles } from './open-files.js';
import type { RasterDefinition } from './raster-definition.js';
import { fromChildren, type Merge } from './raster-tiles.js';
import { Reprojection } from './reprojection.js';

type Bands = Raster[] | undefined;

export class MosaicSampler {
  private readonly reprojections = new Map<RasterHeader, Reprojection>();
  /** One is for the first cover of a tile, and one for each cover that is merged with that. */
  private readonly buffers = [new RasterBuffer(), new RasterBuffer()];

  constructor(
    private readonly files: OpenFiles,
    private readonly grid: Grid,
    private readonly definition: RasterDefinition,
    private readonly merge: Merge,
  ) {}

  /**
   * Gives the bands of a tile, which are valid until the next call. The mosaics are merged on a level that is as fine as
   * all of them, and halved from there. So every cell counts, and no read is large.
   */
  async bandsOf(tile: TileId, mosaics: Mosaic[]): Promise<Bands> {
    const z = levelOf(tile);
    const bins = binRangeOfTile(this.grid, tile);
    const reaching = mosaics.filter((mosaic) => reaches(mosaic, bins, z));
    if (reaching.some(({ level }) => level > z))
      return fromChildren(tile, this.definition.raster.resampling, (child) => this.bandsOf(child, reaching));
    let merged: Bands;
    for (const mosaic of reaching) {
      const { frame } = mosaic;
      if (!frame) return this.read(mosaic, bins);
      const reprojection = entryOf(
        this.reprojections,
        frame,
        () => new Reprojection(frame, this.grid, this.definition.crs),
      );
      // A raster in degrees may go round the world twice.
      for (const turn of reprojection.turns()) {
        const mesh = new Mesh(this.grid.width, this.grid.height, reprojection.transform(z, bins, turn));
        const cells = mesh.binRange(frame.width, frame.height);
        const read = cells && (await this.read(mosaic, cells));
        if (read) merged = this.merged(merged, this.warped(read, mesh, cells, this.buffers[merged ? 1 : 0]));
      }
    }
    return merged;
  }

  private async read({ pieces }: Mosaic, wanted: BinRange): Promise<Bands> {
    let merged: Bands;
    for (const { source, cells } of pieces) {
      if (!overlapOf(cells, wanted)) continue;
      const file = await this.files.get(source);
      merged = this.merged(merged, await file.read(shifted(wanted, -cells.left, -cells.top)));
    }
    return merged;
  }

  private warped(bands: Raster[], mesh: Mesh, cells: BinRange, buffer: RasterBuffer): Raster[] {
    const { resampling } = this.definition.raster;
    return buffer
      .blank(bands.length, this.grid.width, this.grid.height)
      .map((blank, band) => warpInto(blank, bands[band], mesh, resampling, cells));
  }

  private merged(there: Bands, added: Raster[]): Raster[] {
    return there?.map((band, at) => this.merge(band, added[at])) ?? added;
  }
}

function reaches({ level, reach }: Mosaic, { left, top, right, bottom }: BinRange, z: number): boolean {
  const scale = 2 ** (level - z);
  return reach.some(
    (own) =>
      own.left < (right + 1) * scale &&
      own.right + 1 > left * scale &&
      own.top < (bottom + 1) * scale &&
      own.bottom + 1 > top * scale,
  );
}
