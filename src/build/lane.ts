import type { Generation } from '../catalog/generation.js';
import { fileReader } from '../files/file-reader.js';
import type { FileChunk } from '../files/record-files.js';
import { ChunkRejects } from '../files/reject-report.js';
import { fieldsOf, shapeOf } from '../layer/definition.js';
import { DirectMerger } from '../pipeline/direct-merger.js';
import { LevelSummaries } from '../pipeline/level-summaries.js';
import { encodeBundles } from '../pipeline/partials.js';
import { PointCollector, windowCapacity } from '../pipeline/point-collector.js';
import type { StoredTile, TileStore } from '../ports/store.js';
import { emptyTally } from '../records/tally.js';
import type { TileShape } from '../tile/bins.js';
import { RollUp } from '../tile/roll-up.js';

export interface LaneSettings {
  generation: Generation;
  index: number;
  lanes: number;
  cacheBytes: number;
}

/** The bundles of one window, for each lane. */
export type Partials = Buffer[][];

export interface Taken {
  accepted: number;
  rejects: ChunkRejects['found'];
  /** If the chunk filled the window. */
  partials?: Partials;
}

/** One core's share of a build. It bins any chunk that it is given, and is the one writer of some of the blocks. */
export interface Lane {
  take(chunk: FileChunk): Promise<Taken>;
  closeWindow(): Promise<Partials>;
  /** One call at a time. */
  merge(bundles: Buffer[]): Promise<void>;
  /** Writes what is left, and returns the encoded summary of its tiles on each level. */
  finish(): Promise<Map<number, Buffer>>;
  close(): Promise<void>;
}

/** The stream's binning and merging, joined directly: files can be read again, so they need no log. */
export class LocalLane implements Lane {
  private readonly merger: DirectMerger;
  private readonly shape: TileShape;
  private readonly rollUp: RollUp;
  private readonly collector: PointCollector;
  private readonly summaries: LevelSummaries;
  private readonly capacity: number;
  private binned = 0;

  /** The store is to wait out outages by itself. */
  constructor(
    store: TileStore,
    private readonly settings: LaneSettings,
  ) {
    const { generation, lanes, cacheBytes } = settings;
    const onWritten = (tiles: StoredTile[]): Promise<void> => this.summaries.update(tiles);
    this.merger = new DirectMerger(store, generation, { cacheBytes, onWritten });
    this.shape = shapeOf(generation.definition);
    this.rollUp = new RollUp(this.shape);
    this.collector = new PointCollector(generation.definition);
    this.summaries = new LevelSummaries(store, generation);
    this.capacity = windowCapacity(generation.definition) / lanes;
  }

  async take(chunk: FileChunk): Promise<Taken> {
    const { collector } = this;
    const reader = fileReader(fieldsOf(this.settings.generation.definition), chunk);
    const rejects = new ChunkRejects(chunk);
    const before = collector.points.length;
    for (let index = 0; index < chunk.records.length; index++) {
      const rejection = collector.take(reader, chunk.records, index);
      if (rejection) rejects.add(index, rejection);
    }
    const { length } = collector.points;
    const partials = length >= this.capacity ? await this.closeWindow() : undefined;
    return { accepted: length - before, rejects: rejects.found, partials };
  }

  closeWindow(): Promise<Partials> {
    const { points } = this.collector;
    const { generation, index, lanes } = this.settings;
    const window = { source: index, from: this.binned, to: (this.binned += points.length) };
    const levels = this.rollUp.levelsOf(points, generation.definition.levels);
    const partials = encodeBundles(window, emptyTally(), levels, this.shape.grid.cells, lanes);
    points.clear();
    return Promise.resolve(partials);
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
}
