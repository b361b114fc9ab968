import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Catalog } from '../catalog/catalog.js';
import { type Generation, newGeneration } from '../catalog/generation.js';
import { fileReader } from '../files/file-reader.js';
import { type FileChunk, type InputFile, listFiles, readFiles } from '../files/record-files.js';
import { type FileProgress, RejectReport } from '../files/reject-report.js';
import { type Definition, fieldsOf, isFitted, type Layer } from '../layer/definition.js';
import { describeRejects, emptyTally, type Tally, totalRejected } from '../records/tally.js';
import { TiletideError } from '../support/errors.js';
import { outlastOutages, type Patience } from '../support/retry.js';
import { RollUp } from '../tile/roll-up.js';
import { Backlog } from './backlog.js';
import { fitBounds, spoolPipes } from './fit-bounds.js';
import { LevelSummaries } from './level-summaries.js';
import { MergeMemory } from './merge-memory.js';
import { levelsOf, metadataDocument } from './metadata.js';
import { encodeBundles } from './partials.js';
import { PointCollector, windowCapacity } from './point-collector.js';
import type { Services } from './services.js';
import { dropDiscarded } from './streams.js';
import { TileWriter } from './tile-writer.js';

export interface BuildOptions {
  /** The memory for cached tiles and waiting partials. */
  cacheBytes?: number;
  /** Gives up the build, and leaves the layer as it was. */
  signal?: AbortSignal;
  onProgress?: (progress: FileProgress) => void;
}

/** Tiles files into a new generation, which takes the layer's name once it is whole. */
export async function build(
  services: Services,
  layer: Layer,
  paths: readonly string[],
  options: BuildOptions,
): Promise<void> {
  const files = await listFiles(paths, services.logger);
  const { source } = layer.definition;
  const read = (files: InputFile[]): AsyncIterable<FileChunk> =>
    readFiles(files, { ...source, fields: fieldsOf(layer.definition) }, options.signal);
  if (isFitted(layer)) return buildFitted(services, layer, layer.definition, read(files), options);

  const folder = await mkdtemp(join(tmpdir(), 'tiletide-'));
  try {
    const spooled = await spoolPipes(files, folder, options.signal);
    const bounds = await fitBounds(layer.definition, read(spooled));
    services.logger.info(`${layer.name}: fitted the bounds [${bounds.join(', ')}]`);
    await buildFitted(
      services,
      layer,
      { ...layer.definition, projection: { type: 'linear', bounds } },
      read(spooled),
      options,
    );
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

async function buildFitted(
  services: Services,
  layer: Layer,
  definition: Definition,
  chunks: AsyncIterable<FileChunk>,
  options: BuildOptions,
): Promise<void> {
  const catalog = new Catalog(services.store);
  const generation = newGeneration(layer.name, definition);
  try {
    await new FileTiler(services, generation, options).tile(chunks);
    await catalog.switchTo(generation, layer.description);
  } catch (error) {
    // If the store is what failed, the next build of this layer clears up.
    await catalog
      .abandon(generation)
      .then(() => dropDiscarded(services))
      .catch(() => undefined);
    throw error;
  }
  await dropDiscarded(services);
}

/** The stream's binning and merging, joined directly: files can be read again, so they need no log. */
class FileTiler {
  private readonly patience: Patience;
  private readonly memory: MergeMemory;
  private readonly writer: TileWriter;
  private readonly backlog: Backlog;
  private readonly rollUp: RollUp;
  private readonly collector: PointCollector;
  private readonly summaries: LevelSummaries;
  private readonly report: RejectReport;
  private prepared?: Promise<void>;

  constructor(
    private readonly services: Services,
    private readonly generation: Generation,
    private readonly options: BuildOptions,
  ) {
    this.patience = { logger: services.logger, signal: options.signal };
    this.memory = new MergeMemory(options.cacheBytes);
    this.writer = new TileWriter(services.store, generation, this.memory, this.patience);
    this.backlog = new Backlog((block) => this.writer.cachedBytes(block));
    this.memory.backlogs.add(this.backlog);
    this.rollUp = new RollUp(this.writer.shape);
    this.collector = new PointCollector(generation.definition);
    this.summaries = new LevelSummaries(services.store, generation);
    this.report = new RejectReport(services.logger);
  }

  async tile(chunks: AsyncIterable<FileChunk>): Promise<void> {
    const { collector, report } = this;
    const { definition, id } = this.generation;
    const capacity = windowCapacity(definition);
    for await (const chunk of chunks) {
      const reader = fileReader(fieldsOf(definition), chunk);
      for (let index = 0; index < chunk.records.length; index++) {
        const rejection = collector.take(reader, chunk.records, index);
        if (rejection) report.reject(chunk, index, rejection);
      }
      const records = report.tally.accepted + collector.points.length + totalRejected(report.tally);
      this.options.onProgress?.({ records, fraction: chunk.fraction });
      if (collector.points.length >= capacity) this.binWindow();
      if (this.memory.isBacklogFull) await this.writeBacklog();
    }
    this.binWindow();
    if (report.tally.accepted === 0) throw nothingAccepted(report.tally);
    await this.writeBacklog();
    const metadata = { levels: levelsOf(this.summaries), tally: report.tally };
    await outlastOutages(() => metadataDocument(this.services.store, id).put(1, metadata), this.patience);
  }

  private binWindow(): void {
    const { points } = this.collector;
    const { tally } = this.report;
    const window = { source: 0, from: tally.accepted, to: (tally.accepted += points.length) };
    const levels = this.rollUp.levelsOf(points, this.generation.definition.levels);
    const [bundles] = encodeBundles(window, emptyTally(), levels, this.writer.shape.grid.cells, 1);
    for (const bundle of bundles) this.backlog.add(bundle, 0);
    points.clear();
  }

  private async writeBacklog(): Promise<void> {
    // Not sooner, since it takes the place of a rebuild in progress, and a mistyped column should not.
    await (this.prepared ??= new Catalog(this.services.store).prepare(this.generation));
    while (!this.backlog.isEmpty) {
      const blocks = this.backlog.takeDue(Infinity);
      const tiles = await this.writer.write(blocks);
      await outlastOutages(() => this.summaries.update(tiles), this.patience);
      this.backlog.release(blocks);
    }
  }
}

function nothingAccepted(tally: Tally): TiletideError {
  const cause =
    totalRejected(tally) === 0
      ? 'the input holds no records'
      : `every record was rejected (${describeRejects(tally)})`;
  return new TiletideError(`${cause}, so nothing was built`);
}
