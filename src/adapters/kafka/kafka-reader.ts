import {
  type Chunk,
  type LogReader,
  OffsetGoneError,
  type ReadOptions,
  type ReadRange,
} from '../../model/ports/log.js';
import { groupBy } from '../../support/arrays.js';
import { unlessAborted } from '../../support/retry.js';
import { committedRecords } from './committed-records.js';
import { checkFetched, sendFetch } from './fetch.js';
import type { KafkaClient } from './kafka-client.js';
import { fetchRequest, OFFSET_OUT_OF_RANGE } from './wire.js';

const LINGER_BYTES = 2 ** 20;

/** A fetch from one broker. It is kept across reads, so that a quiet broker never holds up a busy one. */
interface Fetch {
  readonly ranges: ReadRange[];
  readonly settled: Promise<void>;
  outcome?: { chunks: Chunk[] } | { error: unknown };
}

export class KafkaReader implements LogReader {
  private readonly fetches = new Map<number, Fetch>();
  private closed = false;

  constructor(
    private readonly client: KafkaClient,
    private readonly topic: string,
  ) {}

  async read(ranges: ReadRange[], options: ReadOptions): Promise<Chunk[]> {
    const signal = options.wake?.aborted ? undefined : options.wake;
    try {
      const leaders = await this.client.request(async (session) => {
        const known = await session.leaders(this.topic);
        return ranges.every(({ partition }) => partition < known.length)
          ? known
          : session.leaders(this.topic, { fresh: true });
      });
      for (const [node, led] of groupBy(ranges, ({ partition }) => leaders.at(partition) ?? -1)) {
        if (!this.fetches.has(node)) this.fetches.set(node, this.start(node, led, options));
      }
      const first = Promise.race([...this.fetches.values()].map(({ settled }) => settled));
      // Only the signal can make this wait fail, since a fetch keeps its failure in `outcome`.
      await unlessAborted(first, signal).catch(() => undefined);
      return this.collect(ranges);
    } catch (error) {
      if (this.closed) return [];
      throw error;
    }
  }

  close(): void {
    this.closed = true;
    this.client.close();
  }

  private start(node: number, ranges: ReadRange[], options: ReadOptions): Fetch {
    const fetch: Fetch = {
      ranges,
      settled: this.fetch(node, ranges, options).then(
        (chunks) => void (fetch.outcome = { chunks }),
        (error: unknown) => void (fetch.outcome = { error }),
      ),
    };
    return fetch;
  }

  /** Collects the chunks of the finished fetches that are still wanted. A failure is thrown only if no chunk came. */
  private collect(wanted: ReadRange[]): Chunk[] {
    const chunks = new Map<number, Chunk>();
    const errors: unknown[] = [];
    for (const [node, { ranges, outcome }] of this.fetches) {
      if (!outcome) continue;
      this.fetches.delete(node);
      const current = ranges.filter((old) =>
        wanted.some((now) => now.partition === old.partition && now.from === old.from && now.to === old.to),
      );
      if ('error' in outcome) errors.push(...(current.length === ranges.length ? [outcome.error] : []));
      else
        for (const chunk of outcome.chunks)
          if (current.some(({ partition }) => partition === chunk.partition))
            chunks.set(chunk.partition, chunk);
    }
    if (chunks.size === 0 && errors.length > 0) throw errors[0];
    return [...chunks.values()];
  }

  private fetch(node: number, ranges: ReadRange[], { waitMs, linger }: ReadOptions): Promise<Chunk[]> {
    return this.client.request(async (session) => {
      // A broker fills its answer in the order asked, so a fixed order could starve the last partitions.
      const turn = Math.floor(Math.random() * ranges.length);
      const request = fetchRequest(this.topic, [...ranges.slice(turn), ...ranges.slice(0, turn)], {
        waitMs: Math.ceil(waitMs),
        minBytes: linger ? LINGER_BYTES : 1,
      });
      const partitions = await sendFetch(await session.broker(node), request);
      return ranges.flatMap((range) =>
        partitions
          .filter(({ partition }) => partition === range.partition)
          .map((fetched) => {
            if (fetched.errorCode === OFFSET_OUT_OF_RANGE) throw new OffsetGoneError(this.topic, range);
            checkFetched(fetched);
            return committedRecords(fetched, range);
          })
          .filter(({ next }) => next > range.from),
      );
    });
  }
}
