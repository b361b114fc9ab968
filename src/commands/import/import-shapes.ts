import { Cover } from '../../core/geometry/cover.js';
import { Grid } from '../../core/pyramid/grid.js';
import type { TileId } from '../../core/pyramid/tile-id.js';
import { emptyRasterOver } from '../../core/raster/raster.js';
import { burn } from '../../core/raster/rasterize.js';
import { readValuedShapes } from '../../formats/shapes/zone-file.js';
import { deepestLevel, planeOf } from '../../model/layer/definition.js';
import type { Services } from '../../model/ports/services.js';
import { binRangeOfTile } from '../../read/query/bin-ranges.js';
import { entryOf } from '../../support/arrays.js';
import { UsageError } from '../../support/errors.js';
import type { ImportOptions } from './import-options.js';
import { definitionOf } from './raster-definition.js';
import { type Filling, runImport, targetOf } from './raster-import.js';
import { MERGES } from './raster-tiles.js';
import { MERCATOR, wantedTiles } from './target-grid.js';

/** Rasterises polygons and lines, the later over the earlier. Returns the layer's name. */
export async function importShapes(
  services: Services,
  file: string,
  name: string,
  options: ImportOptions,
): Promise<string> {
  const { before, grid: given = { ...MERCATOR, levels: [] } } = await targetOf(services, name, options);
  const levels = [...(options.levels ?? given.levels)];
  if (levels.length === 0)
    throw new UsageError('shapes have no resolution of their own; give --levels, or --like a layer');
  const resampling = options.resampling ?? before?.definition.raster?.resampling ?? 'mode';
  const definition = definitionOf(name, { ...given, levels }, ['value'], { raster: { resampling } });
  const grid = new Grid(definition.projection, ...definition.bins);
  const z = deepestLevel(definition);
  const source = { file, id: options.value, layer: options.layer, crs: options.crs };
  const shapes = await readValuedShapes(source, planeOf(definition), services.logger);

  async function fill({ area, filler, onTiles }: Filling): Promise<void> {
    const shapesByTile = new Map<TileId, { cover: Cover; value: number }[]>();
    for (const shape of shapes) {
      const cover = new Cover(grid, z, shape);
      for (const tile of wantedTiles(grid, z, cover.ranges, area))
        entryOf(shapesByTile, tile, () => []).push({ cover, value: shape.value });
    }
    let done = 0;
    for (const [tile, covers] of shapesByTile) {
      const binRange = binRangeOfTile(grid, tile);
      const raster = emptyRasterOver(binRange);
      for (const { cover, value } of covers) burn(cover, binRange, value, raster);
      await filler.addBands(tile, undefined, area.apply(z, binRange, [raster]), MERGES.laterWins);
      onTiles(1, ++done / shapesByTile.size);
    }
  }
  return runImport(services, name, before, { definition, fill, merge: 'laterWins', size: 0 }, options);
}
