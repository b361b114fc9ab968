// Rows and pages are limited because Cassandra accepts writes of at most 16 MiB, and builds each page in its heap.
import { largestEncodedBins, MAX_TILE_BYTES } from '../../core/tile/bins-codec.js';
import { largestSummary } from '../../core/tile/summary.js';
import type { Generation } from '../../model/catalog/generation.js';
import { layoutOf } from '../../model/layer/layout.js';
import { shapeOf } from '../../model/layer/shape.js';

export const PART_BYTES = 512 * 1024;
/** The most bytes in a page of rows, even if every tile in it is full. */
const PAGE_BYTES = 40 * 2 ** 20;
const MOST_PAGE_ROWS = 5000;
/** The room in a row for the tile's marks, at up to 12 bytes for each source partition, and for the other columns. */
const ROW_ALLOWANCE_BYTES = 16 * 1024;

export interface RowLimits {
  /** The most bytes of a tile that is stored in its row. A longer tile is stored in parts. */
  inlineBytes: number;
  /** The number of rows in a page of whole tiles, and in a page of headers. */
  pageRows: { tiles: number; headers: number };
}

/** Works out a generation's limits, and assumes the largest tiles if the generation is not stored. */
export function rowLimitsOf(generation: Pick<Generation, 'definition' | 'layout'> | undefined): RowLimits {
  // Format 1 already has rows of any tile's size, and the servers of its release cannot read parts.
  const inlineBytes = generation && layoutOf(generation).format === 1 ? MAX_TILE_BYTES : PART_BYTES;
  const shape = generation && shapeOf(generation.definition);
  const summary = shape ? largestSummary(shape.aggregate) : PART_BYTES;
  const data = Math.min(inlineBytes, shape ? largestEncodedBins(shape) : Infinity) + ROW_ALLOWANCE_BYTES;
  const rowsOf = (bytes: number): number =>
    Math.max(1, Math.min(MOST_PAGE_ROWS, Math.floor(PAGE_BYTES / bytes)));
  return { inlineBytes, pageRows: { tiles: rowsOf(summary + data), headers: rowsOf(summary) } };
}
