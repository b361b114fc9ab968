// Encodes a grid tile whose bins are split by a dimension.
import { type PictureFormat, renderPicture } from '../render/picture.js';
import { encodeVectorTile } from '../render/vector-tile.js';
import type { ResolvedStyle } from './resolved-style.js';
import { leadingCodes, propertiesOf, type SplitTile } from './tile-groups.js';

/** A picture shows each bin's leading value, and a vector tile has a feature for each of its values. */
export function encodeSplitTile(
  split: SplitTile,
  layer: string,
  { style }: ResolvedStyle,
  format: PictureFormat | 'mvt',
): Promise<Buffer> | Buffer {
  return format === 'mvt'
    ? encodeVectorTile(split.cells, layer, ([, , cell]) => split.shares.get(cell)?.map(propertiesOf) ?? [])
    : renderPicture(leadingCodes(split), style, format);
}
