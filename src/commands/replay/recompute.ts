import type { RecordSource } from '../../formats/records/record-source.js';
import type { SchemaId } from '../../formats/records/schema-registry.js';
import { addTallies, emptyTally, type Tally } from '../../formats/records/tally.js';
import type { StreamingGeneration } from '../../model/catalog/generation.js';
import type { Chunk, LogReader } from '../../model/ports/log.js';
import type { Services } from '../../model/ports/services.js';
import type { Coder } from '../../model/state/dictionaries.js';
import { outlastOutages } from '../../support/retry.js';
import { SourceWindow } from '../../write/binner/source-window.js';
import { WindowBinner } from '../../write/binner/window-binner.js';
import { topicSource } from '../../write/binning/readers.js';
import type { WindowPoints } from '../../write/binning/window-points.js';
import type { DirectMerger } from '../../write/merger/direct-merger.js';

const WAIT_MS = 500;

/** Bins ranges of a generation's topic again, in this process alone, and hands the partials to a merger. */
export class Recomputer {
  /** The minimum and maximum of the values so far. */
  readonly extremes = { min: Infinity, max: -Infinity };
  private readonly reader: LogReader;
  private readonly fields: RecordSource;
  private readonly binner: WindowBinner;
  private readonly points: WindowPoints;
  private readonly unknownSchemas = new Set<SchemaId>();

  constructor(
    private readonly services: Services,
    private readonly generation: StreamingGeneration,
    private readonly merger: DirectMerger,
    private readonly options: { coder: Coder; signal?: AbortSignal; onRead: (offsets: number) => void },
  ) {
    this.fields = topicSource(services, generation);
    this.reader = services.log.openReader(generation.definition.source.topic, { reusesMemory: true });
    this.binner = new WindowBinner(generation, 1, options.coder);
    this.points = this.binner.newPoints();
  }

  /** Replays the offsets `[from, to)` of a partition. The last window ends exactly at `to`. */
  async replay(partition: number, from: number, to: number): Promise<Tally> {
    let tally = emptyTally();
    for (let next = from; next < to;) {
      const capacity = this.binner.capacity.points;
      const window = new SourceWindow(this.generation, partition, next, this.binner.collector, this.points);
      while (window.to < to && window.weight < capacity) {
        for (const chunk of await this.read(partition, window.to, to))
          window.extend(chunk, this.fields, capacity - window.weight);
        this.options.onRead(window.to - next);
        next = window.to;
      }
      tally = addTallies([tally, window.tally]);
      await this.merge(window);
    }
    return tally;
  }

  close(): void {
    this.reader.close();
  }

  private read(partition: number, from: number, to: number): Promise<Chunk[]> {
    const { signal } = this.options;
    signal?.throwIfAborted();
    const attempt = async (): Promise<Chunk[]> => {
      const chunks = await this.reader.read([{ partition, from, to }], { waitMs: WAIT_MS });
      for (const { records } of chunks) await this.fields.prepare(records, this.unknownSchemas);
      return chunks;
    };
    return outlastOutages(attempt, { logger: this.services.logger, signal });
  }

  private async merge(window: SourceWindow): Promise<void> {
    this.points.widen(this.extremes);
    const [bundles] = await this.binner.bin(window, this.points, window.weight, emptyTally());
    await this.merger.add(bundles);
  }
}
