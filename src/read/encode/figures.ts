// The lines or polygons of a derived layer, as GeoJSON and as vector tiles.
import { toLonLat } from '../../core/crs/crs.js';
import { type Figure, meets, moved } from '../../core/geometry/figure.js';
import type { Position } from '../../core/geometry/shape.js';
import { type Bounds, Grid } from '../../core/pyramid/grid.js';
import { onPlane } from '../../core/pyramid/plane.js';
import type { TileAddress } from '../../core/pyramid/tile-id.js';
import { planeOf } from '../../model/layer/definition.js';
import { UsageError } from '../../support/errors.js';
import type { LayerReader } from '../query/layer-reader.js';
import { boxOn } from '../query/longitudes.js';
import { encodeFeatureTile } from '../render/vector-tile.js';
import type { AreaOptions } from './export-area.js';
import { featureCollection, inPieces } from './text-pieces.js';

/** Returns a transform from a grid's plane to degrees, as if the grid filled a web map. */
function toWebMap(grid: Grid): (position: Position) => Position {
  const plane = onPlane(grid);
  const square = new Grid({ type: 'webmercator' }, grid.width, grid.height);
  return ([x, y]) => square.positionAt(...plane.binsAt(x, y, 0), 0);
}

export function encodeFigureTile(
  { generation, shape }: LayerReader,
  figures: Figure[],
  address: TileAddress,
): Promise<Buffer> {
  const move = toWebMap(shape.grid);
  return encodeFeatureTile(
    figures.map((figure) => moved(figure, move)),
    address,
    generation.layer,
  );
}

/**
 * Writes figures as GeoJSON in pieces of text, in degrees if the layer is on the earth. A figure that meets `bbox` is
 * written whole.
 */
export function geoJsonOfFigures(
  { generation, shape: { grid } }: LayerReader,
  all: Figure[],
  z: number,
  bbox: Bounds | undefined,
): Generator<string> {
  const plane = planeOf(generation.definition);
  const unproject = plane?.crs === undefined ? undefined : toLonLat(plane.crs);
  const move = plane
    ? (position: Position): Position => (unproject?.(...position) ?? position) as Position
    : toWebMap(grid);
  const area = boxOn(generation.definition, bbox);
  const boxes = area && grid.binsWithin(area, z).map((range) => onPlane(grid).boundsOf(range, z));
  const figures = boxes ? all.filter((figure) => boxes.some((box) => meets(figure, box))) : all;
  return inPieces(featureCollection(figures, (figure) => moved(figure, move)));
}

export function refuseClip({ generation }: LayerReader, { clip }: AreaOptions): void {
  if (clip !== undefined)
    throw new UsageError(
      `the lines and polygons of ${generation.layer} take no --clip; mask the layer that they are made from`,
    );
}
