// Cassandra takes a write of at most 16 MiB, and builds each page of an answer in its heap.
import { largestEncodedBins, MAX_TILE_BYTES } from '../../core/tile/bins-codec.js';
import { largestSummary } from '../../core/tile/summary.js';
import type { Generation } from '../../model/catalog/generation.js';
import { layoutOf } from '../../model/layer/layout.js';
import { shapeOf } from '../../model/layer/shape.js';

export const PART_BYTES = 512 * 1024;
/** No page of rows is longer, even if every tile in it is full. */
export const PAGE_BYTES = 40 * 2 ** 20;
const MOST_PAGE_ROWS = 5000;
/** For a tile's marks, which take up to 12 bytes for each source partition, and for the other columns. */
const ROW_ALLOWANCE_BYTES = 16 * 1024;

export interface RowLimits {
  /** A longer tile is stored in parts. */
  inlineBytes: number;
  /** The rows in a page, with their tiles and without. */
  pageRows: { tiles: number; headers: number };
}

/** They assume the worst of a generation that is not stored. */
export function rowLimitsOf(generation: Pick<Generation, 'definition' | 'layout'> | undefined): RowLimits {
  // Format 1 has rows of this size already, and the servers of its release know no parts.
  const inlineBytes = generation && layoutOf(generation).format === 1 ? MAX_TILE_BYTES : PART_BYTES;
  const shape = generation && shapeOf(generation.definition);
  const summary = shape ? largestSummary(shape.aggregate) : PART_BYTES;
  const data = Math.min(inlineBytes, shape ? largestEncodedBins(shape) : Infinity) + ROW_ALLOWANCE_BYTES;
  const rowsOf = (bytes: number): number =>
    Math.max(1, Math.min(MOST_PAGE_ROWS, Math.floor(PAGE_BYTES / bytes)));
  return { inlineBytes, pageRows: { tiles: rowsOf(summary + data), headers: rowsOf(summary) } };
}
