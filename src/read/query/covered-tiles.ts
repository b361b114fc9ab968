// Finds the tiles that a shape touches, without reading any.
import Flatbush from 'flatbush';
import { Cover, meetsRuns, type Run } from '../../core/geometry/cover.js';
import type { Shape } from '../../core/geometry/shape.js';
import type { Grid } from '../../core/pyramid/grid.js';
import {
  addressOf,
  BLOCK_SIDE,
  type BlockId,
  blockOf,
  type TileId,
  tileId,
  tileInBlock,
} from '../../core/pyramid/tile-id.js';
import { groupBy, range, sum } from '../../support/arrays.js';
import type { Pacer } from '../../support/pacer.js';

/** If a shape's boxes cover more blocks than this, it pays to ask the store which blocks exist. */
const MOST_BLIND_BLOCKS = 4;
const PARTS_PER_STEP = 1000;

/** The covered tiles in one row of tiles, with the runs of covered bins in each row of bins. */
export interface CoveredRow {
  tiles: TileId[];
  runs: Map<number, Run[]>;
}

export class CoveredTiles {
  private constructor(
    private readonly grid: Grid,
    private readonly z: number,
    readonly cover: Cover,
  ) {}

  static async of(grid: Grid, z: number, { polygons, lines }: Shape, pacer: Pacer): Promise<CoveredTiles> {
    const cover = new Cover(grid, z, { polygons: [], lines: [] });
    for (let first = 0; first < Math.max(polygons.length, lines.length); first += PARTS_PER_STEP) {
      const end = first + PARTS_PER_STEP;
      cover.add({ polygons: polygons.slice(first, end), lines: lines.slice(first, end) });
      if (pacer.isDue) await pacer.pause();
    }
    return new CoveredTiles(grid, z, cover);
  }

  /** Lists the blocks under the shape's boxes that may exist. */
  async blocks(listBlocks: () => Promise<BlockId[]>): Promise<BlockId[]> {
    const { grid, z, cover } = this;
    const width = BLOCK_SIDE * grid.width;
    const height = BLOCK_SIDE * grid.height;
    const boxes = cover.ranges.map(({ left, top, right, bottom }) => {
      const x = Math.floor(left / width);
      const y = Math.floor(top / height);
      return { x, y, across: Math.floor(right / width) - x + 1, down: Math.floor(bottom / height) - y + 1 };
    });
    if (sum(boxes.map(({ across, down }) => across * down)) > MOST_BLIND_BLOCKS) {
      const listed = await listBlocks();
      const index = new Flatbush(boxes.length);
      for (const { x, y, across, down } of boxes) index.add(x, y, x + across - 1, y + down - 1);
      index.finish();
      return listed.filter((block) => {
        const { x, y } = addressOf(tileInBlock(block, 0));
        return index.neighbors(x / BLOCK_SIDE, y / BLOCK_SIDE, 1, 0).length > 0;
      });
    }
    const blocks = boxes.flatMap(({ x, y, across, down }) =>
      range(across * down).map((at) =>
        blockOf(tileId(z, BLOCK_SIDE * (x + (at % across)), BLOCK_SIDE * (y + Math.floor(at / across)))),
      ),
    );
    return [...new Set(blocks)];
  }

  /** Yields, row by row, the tiles of the blocks in which the shape covers a bin. A row may have no tiles. */
  *rows(blocks: BlockId[]): Generator<CoveredRow> {
    const { grid, z, cover } = this;
    const corners = blocks.map((block) => addressOf(tileInBlock(block, 0)));
    const side = Math.min(BLOCK_SIDE, 2 ** z);
    for (const [top, strip] of groupBy(corners, ({ y }) => y)) {
      for (let y = top; y < top + side; y++) {
        const runs = cover.runsIn(y * grid.height, (y + 1) * grid.height - 1);
        const ofRows = [...runs.values()];
        const columns = strip
          .flatMap(({ x }) => range(side).map((step) => x + step))
          .filter((x) => ofRows.some((some) => meetsRuns(some, x * grid.width, (x + 1) * grid.width)));
        yield { tiles: columns.map((x) => tileId(z, x, y)), runs };
      }
    }
  }
}
