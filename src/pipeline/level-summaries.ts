import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import type { Aggregate } from '../aggregate/aggregate.js';
import type { Generation } from '../catalog/generation.js';
import { shapeOf } from '../layer/shape.js';
import type { TileStore, TileHeader } from '../ports/store.js';
import { type BlockId, blockOf, levelOfBlock, type TileId, tilePath } from '../pyramid/tile-id.js';
import { entryOf, groupBy } from '../support/arrays.js';
import { CorruptDataError, messageOf } from '../support/errors.js';
import { settleAll } from '../support/retry.js';
import { Summary } from '../tile/summary.js';

const CONCURRENT_READS = 32;
/** Tile headers beyond these are read from the store again when their block changes. */
const CACHED_HEADERS = 250_000;

/** Bytes as Latin-1 text, which takes a fraction of the memory of a small Buffer. */
type Packed = string;

type BlockHeaders = Map<TileId, { version: number; summary: Packed }>;

const pack = (summary: Buffer): Packed => summary.toString('latin1');
const unpack = (summary: Packed): Buffer => Buffer.from(summary, 'latin1');

/**
 * Derives each level's summary from those of its tiles. Nothing is accumulated, because extremes move
 * both ways, and news of a tile may repeat or come late.
 */
export class LevelSummaries {
  private readonly aggregate: Aggregate;
  private readonly headers: LRUCache<BlockId, BlockHeaders>;
  private readonly blocksByLevel = new Map<number, Map<BlockId, Packed>>();
  private readonly levels = new Map<number, Buffer>();
  private readonly limit = pLimit(CONCURRENT_READS);

  constructor(
    private readonly store: TileStore,
    private readonly generation: Generation,
    cachedHeaders = CACHED_HEADERS,
  ) {
    this.aggregate = shapeOf(generation.definition).aggregate;
    this.headers = new LRUCache({ maxSize: cachedHeaders, sizeCalculation: (block) => block.size + 1 });
  }

  /** Takes in every tile that is in the store. */
  async scan(signal?: AbortSignal): Promise<void> {
    for (const z of this.generation.definition.levels) {
      const blocks = await this.store.listBlocks(this.generation.id, z);
      const scanBlock = async (block: BlockId): Promise<void> => {
        signal?.throwIfAborted();
        this.applyToBlock(block, new Map(), await this.store.readHeaders(this.generation.id, block));
      };
      await settleAll(blocks.map((block) => this.limit(scanBlock, block)));
    }
  }

  /** Takes in tiles that have been written since the scan. */
  async update(changed: TileHeader[]): Promise<void> {
    const updateBlock = async ([block, tiles]: [BlockId, TileHeader[]]): Promise<void> => {
      const cached = this.headers.get(block);
      const forgotten = !cached && this.blocksByLevel.get(levelOfBlock(block))?.has(block);
      const stored = forgotten ? await this.store.readHeaders(this.generation.id, block) : [];
      this.applyToBlock(block, cached ?? new Map<TileId, never>(), [...stored, ...tiles]);
    };
    await settleAll(
      [...groupBy(changed, ({ tile }) => blockOf(tile))].map((entry) => this.limit(updateBlock, entry)),
    );
  }

  /** The encoded summary of each level that has a tile. */
  encoded(): Map<number, Buffer> {
    for (const [z, blocks] of this.blocksByLevel) entryOf(this.levels, z, () => this.merge(blocks.values()));
    return this.levels;
  }

  private applyToBlock(block: BlockId, known: BlockHeaders, tiles: TileHeader[]): void {
    const headers = new Map(known);
    for (const { tile, version, summary } of tiles) {
      if (version > (headers.get(tile)?.version ?? 0)) headers.set(tile, { version, summary: pack(summary) });
    }
    if (headers.size === 0) return;
    this.headers.set(block, headers);
    const z = levelOfBlock(block);
    const merged = this.mergeHeaders(headers);
    entryOf(this.blocksByLevel, z, () => new Map()).set(block, pack(merged));
    this.levels.delete(z);
  }

  private mergeHeaders(headers: BlockHeaders): Buffer {
    const merged = new Summary(this.aggregate);
    for (const [tile, { summary }] of headers) {
      try {
        merged.mergeEncoded(unpack(summary));
      } catch (error) {
        throw new CorruptDataError(`the summary of tile ${tilePath(tile)} is damaged: ${messageOf(error)}`);
      }
    }
    return merged.encode();
  }

  private merge(summaries: Iterable<Packed>): Buffer {
    const merged = new Summary(this.aggregate);
    for (const summary of summaries) merged.mergeEncoded(unpack(summary));
    return merged.encode();
  }
}
