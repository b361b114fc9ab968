import { LRUCache } from 'lru-cache';
import { addressOf, blockOf, type TileAddress, tileId } from '../../core/pyramid/tile-id.js';
import type { Extremes } from '../../core/tile/summary.js';
import { rangeOf, type SliceId } from '../../core/time/slice-id.js';
import { Slicing } from '../../core/time/slicing.js';
import { messageOf } from '../../support/errors.js';
import type { Generation } from '../catalog/generation.js';
import type { Checkpoint } from '../ports/log.js';
import type { Services } from '../ports/services.js';
import type { TileHeader } from '../ports/store.js';
import { CheckedReader, type KnownTopic } from './known-topics.js';
import { partitionOfBlock } from './partials.js';
import { type Keyed, SharedTopic } from './shared-topic.js';

const HASHES = 2 ** 16;
const REMEMBERED_SLICES = 1000;

/** See topics/tile-changed.avsc. */
export interface TileChanged extends TileAddress, Extremes {
  layer: string;
  generation: string;
  slice: string | null;
  version: number;
  summary: Buffer;
  sliceId?: SliceId;
  combinations?: number[];
}

export function tileChangedTopic(services: Services): SharedTopic<TileChanged> {
  return new SharedTopic(services, 'tile-changed', 'tile-changed.avsc');
}

/** Returns a function that makes the tile-changed event for a tile of this generation. */
export function tileAnnouncer({
  layer,
  id,
  definition,
}: Generation): (tile: TileHeader & Extremes & Pick<TileChanged, 'combinations'>) => Keyed<TileChanged> {
  const slicing = definition.time && new Slicing(definition.time);
  const intervals = new LRUCache<SliceId, string>({
    max: REMEMBERED_SLICES,
    memoMethod: (slice): string => Object.values(slicing?.intervalOf(rangeOf(slice)) ?? {}).join('/'),
  });
  return ({ tile, slice: sliceId, version, summary, min, max, combinations }) => {
    const { z, x, y } = addressOf(tile);
    const slice = sliceId === undefined ? null : intervals.memo(sliceId);
    return {
      key: `${id}/${z}/${x}/${y}${slice ? `/${slice}` : ''}`,
      hash: partitionOfBlock(blockOf(tile), HASHES),
      value: { layer, generation: id, z, x, y, slice, version, min, max, summary, sliceId, combinations },
    };
  };
}

/** Returns the tile and slice that an event refers to. In Avro, a `sliceId` of 0 means no slice. */
export function tileOfEvent({
  z,
  x,
  y,
  sliceId,
}: Pick<TileChanged, 'z' | 'x' | 'y' | 'sliceId'>): Pick<TileHeader, 'tile' | 'slice'> {
  return { tile: tileId(z, x, y), slice: sliceId === 0 ? undefined : sliceId };
}

/** Follows every partition of the tile-changed topic, without a consumer group. */
export class TileEventFeed {
  private readonly reader: CheckedReader;
  private readonly epochs: Checkpoint['epoch'][] = [];

  private constructor(
    private readonly services: Services,
    private readonly topic: SharedTopic<TileChanged>,
    readonly topicId: KnownTopic['id'],
    /** The next offset of each partition. */
    readonly positions: number[],
  ) {
    this.reader = new CheckedReader(services.log, { name: topic.name, id: topicId });
  }

  /**
   * Opens a feed at the given offsets. By default it starts at the end, and so reports every tile written from now on.
   */
  static open(services: Services, positions?: number[]): Promise<TileEventFeed> {
    const topic = tileChangedTopic(services);
    return topic.use(async () => {
      const id = await services.log.topicId(topic.name);
      const start = positions ?? (await services.log.offsets(topic.name)).map(({ end }) => end);
      return new TileEventFeed(services, topic, id, [...start]);
    });
  }

  /**
   * Returns the next events, waiting up to `waitMs` for any to arrive. `behind` says whether more are already waiting.
   * Throws a `LostRecordsError` if events may have been missed.
   */
  async next(waitMs: number, wake?: AbortSignal): Promise<{ events: TileChanged[]; behind: boolean }> {
    const ranges = this.positions.map((from, partition) => ({
      partition,
      from,
      epoch: this.epochs[partition],
    }));
    const chunks = await this.reader.read(ranges, { waitMs, wake });
    const events: TileChanged[] = [];
    for (const { partition, records, next, epoch } of chunks) {
      for (let index = 0; index < records.length; index++) {
        try {
          events.push(this.topic.decode(records.record(index)));
        } catch (error) {
          this.services.logger.warn(
            `${messageOf(error)}; skipping offset ${records.positions[index]} of partition ${partition}`,
          );
        }
      }
      this.positions[partition] = next;
      this.epochs[partition] = epoch;
    }
    return { events, behind: chunks.some(({ next, end }) => next < end) };
  }

  close(): void {
    this.reader.close();
  }
}
