import pLimit from 'p-limit';
import type { FileChunk } from '../../formats/files/record-files.js';
import { ChunkRejects } from '../../formats/files/reject-report.js';
import type { RecordSource } from '../../formats/records/record-source.js';
import { emptyTally, type Tally } from '../../formats/records/tally.js';
import type { Generation } from '../../model/catalog/generation.js';
import type { StoredTile, TileStore } from '../../model/ports/store.js';
import type { Coder } from '../../model/state/dictionaries.js';
import { WindowBinner } from '../../write/binner/window-binner.js';
import type { Intake } from '../../write/binning/collector.js';
import type { DoubtReport } from '../../write/binning/doubts.js';
import { fileSource } from '../../write/binning/readers.js';
import type { WindowPoints } from '../../write/binning/window-points.js';
import { DirectMerger } from '../../write/merger/direct-merger.js';
import { LevelSummaries } from '../../write/metadata/level-summaries.js';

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
  private readonly merger: DirectMerger;
  private readonly binner: WindowBinner;
  private readonly points: WindowPoints;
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
  ) {
    const { generation, shards, cacheBytes } = settings;
    const onWritten = (tiles: StoredTile[]): Promise<void> => this.summaries.update(tiles);
    this.merger = new DirectMerger(store, generation, { cacheBytes, onWritten });
    this.binner = new WindowBinner(generation, shards, store.codesOf, 1 / shards);
    this.points = this.binner.newPoints();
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
      points: this.points,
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

  private reduce(): Promise<Partials> {
    const { weight } = this;
    const window = { source: this.settings.index, from: this.binned, to: (this.binned += weight) };
    this.weight = 0;
    return this.binner.bin(window, this.points, weight, emptyTally());
  }
}
