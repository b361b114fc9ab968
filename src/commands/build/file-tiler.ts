import { Summary } from '../../core/tile/summary.js';
import type { FileChunk } from '../../formats/files/record-files.js';
import { RejectReport } from '../../formats/files/reject-report.js';
import {
  addTallies,
  addTo,
  afterTracking,
  describeRejects,
  type Tally,
  totalRecords,
  totalRejected,
} from '../../formats/records/tally.js';
import { Catalog } from '../../model/catalog/catalog.js';
import { type Generation, generationDocument } from '../../model/catalog/generation.js';
import { IdMemory, type IdMemoryOptions } from '../../model/ids/id-memory.js';
import { snapshotOf, Snapshots } from '../../model/ids/snapshots.js';
import { type Definition, idSettingsOf } from '../../model/layer/definition.js';
import { shapeOf } from '../../model/layer/shape.js';
import type { Services } from '../../model/ports/services.js';
import { Dictionaries, overflowWarning } from '../../model/state/dictionaries.js';
import { levelsOf, type Metadata, metadataDocument, occupiedBy } from '../../model/state/metadata.js';
import { groupBy, range } from '../../support/arrays.js';
import { TiletideError } from '../../support/errors.js';
import { outlastOutages } from '../../support/retry.js';
import type { TaskOptions } from '../../support/task.js';
import { type DoubtReport, warningsOf } from '../../write/binning/doubts.js';
import { fileSource } from '../../write/binning/readers.js';
import { misplacementHint } from '../../write/binning/refusals.js';
import { DEFAULT_CACHE_BYTES } from '../../write/merger/merge-memory.js';
import { addRollUps } from './late-roll-ups.js';
import { type BuildStore, type Shard, LocalShard, type Partials, type Taken } from './shard.js';
import { threadedShard } from './threaded-shard.js';

/** This many chunks keep a shard busy while another shard closes its window. */
const CHUNKS_AHEAD_PER_SHARD = 8;

export interface BuildOptions extends TaskOptions, IdMemoryOptions {
  /** The memory for cached tiles and waiting partials. */
  cacheBytes?: number;
  /** The number of threads. The default is one per core up to four, or just one for small files. */
  threads?: number;
}

/**
 * Distributes chunks to shards, and routes their partials to the shards that own the blocks. Results are taken in
 * order, so that every run rounds alike.
 */
export class FileTiler {
  private readonly shards: Shard[];
  private readonly report: RejectReport;
  private readonly ended = new AbortController();
  /** The latest doubts of each shard. */
  private readonly doubts = new Map<Shard, DoubtReport>();
  private readonly dictionaries: Dictionaries;
  private hasWritten = false;
  private prepared?: Promise<void>;

  constructor(
    private readonly services: Services,
    private readonly generation: Generation,
    private readonly options: BuildOptions,
  ) {
    const { threads: shards = 1, cacheBytes = DEFAULT_CACHE_BYTES } = options;
    this.dictionaries = new Dictionaries(services.store, generation);
    const store = this.retryingStore();
    const idMemory =
      idSettingsOf(generation.definition) && new IdMemory(services.logger, options.idMemoryBytes);
    this.shards = range(shards).map((index) => {
      const settings = { generation, index, shards, cacheBytes: cacheBytes / shards };
      return shards === 1 ? new LocalShard(store, settings, idMemory) : threadedShard(store, settings);
    });
    this.report = new RejectReport(services.logger);
  }

  async tile(chunks: AsyncIterable<FileChunk>): Promise<void> {
    const { shards } = this;
    const { tally } = this.report;
    try {
      await this.takeAll(chunks);
      const hint = misplacementHint(this.generation.definition, tally);
      if (hint) this.services.logger.warn(hint);
      for (const warning of warningsOf([...this.doubts.values()], tally.filtered !== undefined))
        this.services.logger.warn(warning);
      if (tally.accepted === 0) throw nothingAccepted(tally);
      for (const partials of await Promise.all(shards.map((shard) => shard.closeWindow())))
        await this.deal(partials);
      const levels = levelsOf(this.mergeSummaries(await Promise.all(shards.map((shard) => shard.finish()))));
      if (!this.hasWritten) throw nothingDrawn(this.generation.definition);
      for (const name of this.dictionaries.overflowed()) this.services.logger.warn(overflowWarning(name));
      await this.complete({ levels, ...(await this.keepIds(tally)) });
    } finally {
      this.ended.abort();
      await Promise.allSettled([this.prepared, ...shards.map((shard) => shard.close())]);
    }
  }

  /** Stores the entities of a layer that has any, and adds what its tracker has found to the tally. */
  private async keepIds(tally: Tally): Promise<Pick<Metadata, 'tally' | 'entities'>> {
    const { generation, services } = this;
    const [shard] = this.shards;
    const state = shard instanceof LocalShard ? shard.tracker?.states[0] : undefined;
    if (!state) return { tally };
    const tracked = afterTracking(addTallies([tally, state.tally]));
    if (!generation.definition.entities) return { tally: tracked };
    const snapshot = snapshotOf(state);
    await this.withRetries(() => new Snapshots(services.store, generation, 0).publish(snapshot));
    return { tally: tracked, entities: state.ledger.entities };
  }

  private async complete(metadata: Metadata): Promise<void> {
    const { generation } = this;
    const { store } = this.services;
    const tiles = this.retryingStore();
    const slices = generation.definition.time ? await tiles.listSlices(generation.id) : [];
    if (slices.length > 0) {
      const layout = await addRollUps(tiles, generation, slices, this.options.cacheBytes);
      await this.withRetries(() =>
        generationDocument(store, generation.id).put(2, { ...generation, layout }),
      );
    }
    const occupied = occupiedBy(generation, slices);
    await this.withRetries(() => metadataDocument(store, generation.id).put(1, { ...metadata, occupied }));
  }

  private async takeAll(chunks: AsyncIterable<FileChunk>): Promise<void> {
    const { shards, report } = this;
    const ahead: { shard: Shard; taken: Promise<Taken>; fraction?: number }[] = [];
    const settle = async (count: number): Promise<void> => {
      for (const { shard, taken, fraction } of ahead.splice(0, count)) {
        const { tally, rejects, windows, doubts } = await taken;
        this.doubts.set(shard, doubts);
        addTo(report.tally, tally);
        report.add(rejects);
        this.options.onProgress?.({ done: totalRecords(report.tally), fraction });
        for (const partials of windows) await this.deal(partials);
      }
    };
    const { definition } = this.generation;
    // A chunk of segments makes a thousand times its size in partials.
    const lead = shards.length * (definition.index?.type === 'segment' ? 1 : CHUNKS_AHEAD_PER_SHARD);
    let dealt = 0;
    for await (const chunk of chunks) {
      // This reports a missing column on the main thread, where the error keeps its class.
      fileSource(definition, chunk);
      const shard = shards[dealt++ % shards.length];
      const taken = shard.take(chunk);
      // A failure is thrown when its turn comes.
      taken.catch(() => undefined);
      ahead.push({ shard, taken, fraction: chunk.fraction });
      await settle(ahead.length - (shards.length > 1 ? lead : 0));
    }
    await settle(ahead.length);
  }

  private async deal(partials: Partials): Promise<void> {
    await Promise.all(this.shards.map((shard, index) => shard.merge(partials[index])));
  }

  private mergeSummaries(shares: Map<number, Buffer>[]): Map<number, Buffer> {
    const { aggregate } = shapeOf(this.generation.definition);
    const byLevel = groupBy(
      shares.flatMap((share) => [...share]),
      ([z]) => z,
    );
    const merged = (entries: [number, Buffer][]): Buffer =>
      Summary.ofEncoded(
        entries.map(([, summary]) => summary),
        aggregate,
      ).encode();
    return new Map([...byLevel].map(([z, entries]) => [z, merged(entries)]));
  }

  private retryingStore(): BuildStore {
    const { store, logger } = this.services;
    const coder = this.dictionaries.writer({ logger, signal: this.options.signal });
    return {
      codesOf: (values) => this.prepare().then(() => coder(values)),
      // Before the first write there is nothing to read, and no table to read it from.
      readTiles: async (...request) =>
        this.prepared ? this.prepared.then(() => this.withRetries(() => store.readTiles(...request))) : [],
      listBlocks: (...request) => this.withRetries(() => store.listBlocks(...request)),
      listSlices: (id) => this.withRetries(() => store.listSlices(id)),
      readHeaders: (...request) => this.withRetries(() => store.readHeaders(...request)),
      writeTiles: async (id, tiles) => {
        this.hasWritten = true;
        await this.prepare();
        await this.withRetries(() => store.writeTiles(id, tiles));
      },
    };
  }

  /** This waits for the first write, since it replaces any rebuild in progress, which a mistyped column should not do. */
  private prepare(): Promise<void> {
    return (this.prepared ??= this.withRetries(() =>
      new Catalog(this.services.store).prepare(this.generation),
    ));
  }

  private withRetries<T>(action: () => Promise<T>): Promise<T> {
    const { signal } = this.options;
    const attempt = (): Promise<T> => {
      signal?.throwIfAborted();
      this.ended.signal.throwIfAborted();
      return action();
    };
    return outlastOutages(attempt, { logger: this.services.logger, signal });
  }
}

function nothingDrawn({ entities, index }: Definition): TiletideError {
  const cause = entities
    ? 'every entity had left by the end of the input'
    : index?.type === 'track'
      ? 'no two reports of an id lie within maxGap and maxBins of each other'
      : 'no segment has a length from minBins to maxBins on any level';
  return new TiletideError(`${cause}, so nothing was built`);
}

function nothingAccepted(tally: Tally): TiletideError {
  const outcomes = [
    ...(tally.filtered ? ['filtered out'] : []),
    ...(tally.unzoned ? ['in no zone'] : []),
    ...(tally.deleted ? ['a deletion'] : []),
    ...(totalRejected(tally) > 0 ? [`rejected (${describeRejects(tally)})`] : []),
  ];
  const cause =
    outcomes.length === 0 ? 'the input holds no records' : `every record was ${outcomes.join(' or ')}`;
  return new TiletideError(`${cause}, so nothing was built`);
}
