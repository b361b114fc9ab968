import type { Definition } from '../../model/layer/definition.js';

export type RasterDefinition = Definition & Required<Pick<Definition, 'raster'>>;
export type LayerGrid = Pick<Definition, 'projection' | 'bins' | 'levels' | 'crs'> &
  Pick<RasterDefinition['raster'], 'size' | 'geoKeys'>;

export function gridOf({ projection, bins, levels, crs, raster }: Definition): LayerGrid {
  return {
    projection,
    bins,
    levels,
    ...(projection.type === 'linear' && { crs, size: raster?.size, geoKeys: raster?.geoKeys }),
  };
}

export function definitionOf(
  name: string,
  grid: LayerGrid,
  bands: string[],
  own: Pick<RasterDefinition, 'time' | 'raster'>,
): RasterDefinition {
  const { projection, bins, levels, crs, size, geoKeys } = grid;
  return {
    ...{ source: { topic: name, format: 'json' }, projection, bins, levels, crs, time: own.time },
    value: { aggregate: 'imported', outputs: bands, words: false },
    raster: { ...own.raster, size, geoKeys },
  };
}
