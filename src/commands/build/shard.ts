import pLimit from 'p-limit';
import type { FileChunk } from '../../formats/files/record-files.js';
import { ChunkRejects } from '../../formats/files/reject-report.js';
import type { FieldReader } from '../../formats/records/field-reader.js';
import { emptyTally, type Tally } from '../../formats/records/tally.js';
import type { Generation } from '../../model/catalog/generation.js';
import type { StoredTile, TileStore } from '../../model/ports/store.js';
import { WindowBinner } from '../../write/binner/window-binner.js';
import type { Intake } from '../../write/binning/collector.js';
import { fileReader } from '../../write/binning/readers.js';
import type { WindowPoints } from '../../write/binning/window-points.js';
import { DirectMerger } from '../../write/merger/direct-merger.js';
import { LevelSummaries } from '../../write/metadata/level-summaries.js';

export interface ShardSettings {
  generation: Generation;
  index: number;
  shards: number;
  cacheBytes: number;
  /** Packed, for a thread, if the layer has any. */
  polygons?: Uint8Array;
}

/** The bundles of one window, for each shard. */
export type Partials = Buffer[][];

export interface Taken {
  /** Without the rejects. */
  tally: Tally;
  rejects: ChunkRejects['found'];
  /** Of each window that the chunk filled. */
  windows: Partials[];
}

/** One core's share of a build. It bins any chunk that it is given, and is the one writer of some of the blocks. */
export interface Shard {
  take(chunk: FileChunk): Promise<Taken>;
  closeWindow(): Promise<Partials>;
  /** One call at a time. */
  merge(bundles: Buffer[]): Promise<void>;
  /** Writes what is left, and returns the encoded summary of its tiles on each level. */
  finish(): Promise<Map<number, Buffer>>;
  close(): Promise<void>;
}

/** The stream's binning and merging, joined directly: files can be read again, so they need no log. */
export class LocalShard implements Shard {
  private readonly merger: DirectMerger;
  private readonly binner: WindowBinner;
  private readonly points: WindowPoints;
  private readonly summaries: LevelSummaries;
  /** It is kept from chunk to chunk, with what it has learnt of the records' shapes. */
  private reading?: { file: string; reader: FieldReader };
  /** Binning pauses now and then, and no other chunk may reach the window meanwhile. */
  private readonly inTurn = pLimit(1);
  private binned = 0;
  /** Of the open window, in points. */
  private weight = 0;

  /** The store is to wait out outages by itself. */
  constructor(
    store: TileStore,
    private readonly settings: ShardSettings,
  ) {
    const { generation, shards, cacheBytes } = settings;
    const onWritten = (tiles: StoredTile[]): Promise<void> => this.summaries.update(tiles);
    this.merger = new DirectMerger(store, generation, { cacheBytes, onWritten });
    this.binner = new WindowBinner(generation, shards, 1 / shards);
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
    const { file, records, csv } = chunk;
    if (csv || this.reading?.file !== file)
      this.reading = { file, reader: fileReader(this.settings.generation.definition, chunk) };
    const rejects = new ChunkRejects(chunk);
    const intake: Intake = {
      points: this.points,
      tally: emptyTally(),
      weight: this.weight,
      reject: (_, index, rejection) => rejects.add(index, rejection),
    };
    const windows: Partials[] = [];
    for (let next = 0; next < records.length;) {
      next = collector.take(this.reading.reader, records, next, intake, capacity.points);
      this.weight = intake.weight;
      if (this.weight >= capacity.points) windows.push(await this.reduce());
      intake.weight = this.weight;
    }
    return { tally: intake.tally, rejects: rejects.found, windows };
  }

  private reduce(): Promise<Partials> {
    const { weight } = this;
    const window = { source: this.settings.index, from: this.binned, to: (this.binned += weight) };
    this.weight = 0;
    return this.binner.bin(window, this.points, weight, emptyTally());
  }
}
