import pLimit from 'p-limit';
import type { FileChunk } from '../../formats/files/record-files.js';
import { ChunkRejects } from '../../formats/files/reject-report.js';
import type { RecordSource } from '../../formats/records/record-source.js';
import { emptyTally, type Tally } from '../../formats/records/tally.js';
import type { Generation } from '../../model/catalog/generation.js';
import type { IdMemory } from '../../model/ids/id-memory.js';
import { IdState } from '../../model/ids/id-state.js';
import type { StoredTile, TileStore } from '../../model/ports/store.js';
import type { Coder } from '../../model/state/dictionaries.js';
import { WindowBinner } from '../../write/binner/window-binner.js';
import type { Intake } from '../../write/binning/collector.js';
import type { DoubtReport } from '../../write/binning/doubts.js';
import { fileSource } from '../../write/binning/readers.js';
import { WindowReports } from '../../write/binning/window-reports.js';
import { DirectMerger } from '../../write/merger/direct-merger.js';
import { LevelSummaries } from '../../write/metadata/level-summaries.js';
import { DirectTracker } from '../../write/tracker/direct-tracker.js';

export interface ShardSettings {
  generation: Generation;
  index: number;
  shards: number;
  cacheBytes: number;
  /** The layer's zone polygons, if it has any, packed for a thread. */
  polygons?: Uint8Array;
}

/** What a shard needs of the store. */
export interface BuildStore extends TileStore {
  codesOf: Coder;
}

/** The bundles of one window, for each shard. */
export type Partials = Buffer[][];

export interface Taken {
  /** The counts of the chunk's records, without the rejects. */
  tally: Tally;
  rejects: ChunkRejects['found'];
  /** The partials of each window that the chunk filled. */
  windows: Partials[];
  /** The shard's doubts, after this chunk and all its earlier ones. */
  doubts: DoubtReport;
}

/** One core's share of a build. A shard bins any chunk that it is given, and is the only writer of its own blocks. */
export interface Shard {
  take(chunk: FileChunk): Promise<Taken>;
  closeWindow(): Promise<Partials>;
  /** Merges bundles into the shard's tiles. Calls must not overlap. */
  merge(bundles: Buffer[]): Promise<void>;
  /** Writes what is left, and returns the encoded summary of its tiles on each level. */
  finish(): Promise<Map<number, Buffer>>;
  close(): Promise<void>;
}

/** Joins the stream's binning and merging directly. Files can be read again, so they need no log. */
export class LocalShard implements Shard {
  /** A layer that keeps state by id has just one shard, which tracks all of its ids. */
  readonly tracker?: DirectTracker;
  private readonly merger: DirectMerger;
  private readonly binner: WindowBinner;
  private readonly contents: Intake['contents'];
  private readonly summaries: LevelSummaries;
  /** The source is kept from chunk to chunk, since it learns the shapes of the records. */
  private reading?: { file: string; source: RecordSource };
  /** Binning pauses now and then, and no other chunk may reach the window meanwhile. */
  private readonly inTurn = pLimit(1);
  private binned = 0;
  /** The weight of the open window, in points. */
  private weight = 0;

  /** `store` must retry through outages by itself. */
  constructor(
    store: BuildStore,
    private readonly settings: ShardSettings,
    memory?: IdMemory,
  ) {
    const { generation, shards, cacheBytes } = settings;
    const onWritten = (tiles: StoredTile[]): Promise<void> => this.summaries.update(tiles);
    this.merger = new DirectMerger(store, generation, { cacheBytes, onWritten });
    this.binner = new WindowBinner(generation, shards, store.codesOf, 1 / shards);
    this.contents = this.binner.newContents();
    const { binner, merger } = this;
    const options = { binner, merger, layer: generation.layer, source: 0 };
    this.tracker = memory && new DirectTracker([new IdState(generation, 0)], { ...options, memory });
    this.summaries = new LevelSummaries(store, generation);
  }

  take(chunk: FileChunk): Promise<Taken> {
    return this.inTurn(() => this.collect(chunk));
  }

  closeWindow(): Promise<Partials> {
    return this.inTurn(() => this.reduce());
  }

  merge(bundles: Buffer[]): Promise<void> {
    return this.merger.add(bundles);
  }

  async finish(): Promise<Map<number, Buffer>> {
    const { contents, settings } = this;
    // Files have no clock, so entities expire by the newest time in them.
    const expires = contents instanceof WindowReports && settings.generation.definition.entities?.expire;
    await this.tracker?.finish([expires ? contents.newest : 0]);
    await this.merger.flush();
    return this.summaries.encoded();
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  private async collect(chunk: FileChunk): Promise<Taken> {
    const { collector, capacity } = this.binner;
    const { file, records, csv, table } = chunk;
    if ((csv ?? table) || this.reading?.file !== file)
      this.reading = { file, source: fileSource(this.settings.generation.definition, chunk) };
    const rejects = new ChunkRejects(file);
    const intake: Intake = {
      contents: this.contents,
      tally: emptyTally(),
      weight: this.weight,
      reject: (...reject) => rejects.add(...reject),
    };
    const windows: Partials[] = [];
    for (let next = 0; next < records.length;) {
      next = collector.take(this.reading.source, records, next, intake, capacity.points);
      this.weight = intake.weight;
      if (this.weight >= capacity.points) windows.push(await this.reduce());
      intake.weight = this.weight;
    }
    return { tally: intake.tally, rejects: rejects.found, windows, doubts: collector.doubts.report() };
  }

  private async reduce(): Promise<Partials> {
    const { weight, contents } = this;
    this.weight = 0;
    if (contents instanceof WindowReports) {
      const window = { source: 0, from: 0, to: 0, clock: 0, sources: 1, behind: false, tally: emptyTally() };
      await this.tracker?.take(await this.binner.report(window, contents, weight));
      return [[]];
    }
    const window = { source: this.settings.index, from: this.binned, to: (this.binned += weight) };
    return this.binner.bin(window, contents, weight, emptyTally());
  }
}
