import type { RecordSource } from '../../formats/records/record-source.js';
import type { SchemaId } from '../../formats/records/schema-registry.js';
import type { StreamingGeneration } from '../../model/catalog/generation.js';
import type { Chunk, LogReader } from '../../model/ports/log.js';
import type { Services } from '../../model/ports/services.js';
import { outlastOutages } from '../../support/retry.js';
import { SourceWindow } from '../../write/binner/source-window.js';
import type { WindowBinner } from '../../write/binner/window-binner.js';
import { topicSource } from '../../write/binning/readers.js';

const WAIT_MS = 500;

/** Reads ranges of a generation's topic into windows again, in this process alone. */
export class SourceRereader {
  private readonly reader: LogReader;
  private readonly fields: RecordSource;
  private readonly contents: SourceWindow['contents'];
  private readonly unknownSchemas = new Set<SchemaId>();

  constructor(
    private readonly services: Services,
    private readonly generation: StreamingGeneration,
    private readonly binner: WindowBinner,
    private readonly options: { signal?: AbortSignal; onRead: (offsets: number) => void },
  ) {
    this.fields = topicSource(services, generation);
    this.reader = services.log.openReader(generation.definition.source.topic, { reusesMemory: true });
    this.contents = binner.newContents(generation.stream.partitions);
  }

  /** Fills one window, which ends at `to` or earlier. It must be emptied before the next call. */
  async window(
    partition: number,
    from: number,
    to: number,
    capacity = this.binner.capacity.points,
  ): Promise<SourceWindow> {
    const window = new SourceWindow(this.generation, partition, from, this.binner.collector, this.contents);
    while (window.to < to && window.weight < capacity) {
      const before = window.to;
      for (const chunk of await this.read(partition, window.to, to))
        window.extend(chunk, this.fields, capacity - window.weight);
      this.options.onRead(window.to - before);
    }
    return window;
  }

  close(): void {
    this.reader.close();
  }

  private read(partition: number, from: number, to: number): Promise<Chunk[]> {
    const { signal } = this.options;
    const withTombstones = this.generation.definition.entities !== undefined;
    signal?.throwIfAborted();
    const attempt = async (): Promise<Chunk[]> => {
      const chunks = await this.reader.read([{ partition, from, to, withTombstones }], { waitMs: WAIT_MS });
      for (const { records } of chunks) await this.fields.prepare(records, this.unknownSchemas);
      return chunks;
    };
    return outlastOutages(attempt, { logger: this.services.logger, signal });
  }
}
