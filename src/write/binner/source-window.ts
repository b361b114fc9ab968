import { crc32 } from 'node:zlib';
import type { Rejection } from '../../formats/fields/rejection.js';
import { AvroReader } from '../../formats/records/avro-reader.js';
import { CsvReader } from '../../formats/records/csv-reader.js';
import type { FieldReader } from '../../formats/records/field-reader.js';
import { JsonReader } from '../../formats/records/json-reader.js';
import type { RecordColumns } from '../../formats/records/record-columns.js';
import { countRejects, emptyTally } from '../../formats/records/tally.js';
import { type Generation, rulesOf } from '../../model/catalog/generation.js';
import { columnsOf } from '../../model/layer/definition.js';
import { requireModule } from '../../model/modules/modules.js';
import type { Chunk } from '../../model/ports/log.js';
import { requireRegistry, type Services } from '../../model/ports/services.js';
import { requireColumns } from '../../model/state/streams.js';
import type { Window } from '../../model/topics/partials.js';
import { type Reject, rejectOf } from '../../model/topics/rejects.js';
import type { Keyed } from '../../model/topics/shared-topic.js';
import type { Collector, Intake } from '../binning/collector.js';
import { textReader } from '../binning/readers.js';
import type { WindowPoints } from '../binning/window-points.js';

/** A reject weighs one point for every `BYTES_PER_POINT` bytes of its record and its overhead. */
const BYTES_PER_POINT = 32;
const REJECT_OVERHEAD_BYTES = 1024;

/** Creates the reader for the records of a layer's topic. */
export function sourceReader(services: Services, generation: Generation): FieldReader {
  const { layer, definition } = generation;
  const rules = rulesOf(generation);
  const { format, delimiter = ',' } = definition.source;
  const fields = columnsOf(definition);
  if (format === 'text') return textReader(definition);
  if (format === 'json') return new JsonReader(fields);
  if (format === 'avro') {
    const registry = requireRegistry(services, `the Avro source of ${layer}`);
    return new AvroReader(fields, (id) => registry.schemaOf(id, rules));
  }
  return new CsvReader(fields, { columns: requireColumns(layer, definition.source), delimiter });
}

/** Throws if this process lacks the registry or the module that a layer's records need. */
export function checkReadable(services: Services, generation: Generation): void {
  if (generation.definition.module) requireModule(generation.definition.module);
  sourceReader(services, generation);
}

/** A window of one source partition, as it fills. */
export class SourceWindow implements Window, Intake {
  to: number;
  /** The leader epoch of the record before `to`, or undefined while the window is empty. */
  epoch?: number;
  /** The memory that the window takes, measured in points. */
  weight = 0;
  /** Whether the partition held more records when the window was last extended. */
  behind = false;
  readonly tally = emptyTally();
  readonly rejects: Keyed<Reject>[] = [];

  constructor(
    private readonly generation: Generation,
    readonly source: number,
    readonly from: number,
    private readonly collector: Collector,
    /** The window's points, which must be empty at the start. */
    readonly points: WindowPoints,
  ) {
    this.to = from;
  }

  /** Takes the chunk that follows, or as much of it as there is room for. */
  extend({ records, next, end, epoch }: Chunk, reader: FieldReader, room: number): void {
    const index = this.collector.take(reader, records, 0, this, this.weight + room);
    const to = index < records.length ? records.positions[index] : next;
    if (to > this.to) this.epoch = epoch;
    this.to = to;
    this.behind = this.to < end;
  }

  /** Returns a checksum of the records' outcomes, which does not depend on how they are binned and encoded. */
  digest(): number {
    const { accepted, filtered, unzoned, rejected } = this.tally;
    return crc32(
      JSON.stringify([accepted, filtered, unzoned, Object.entries(rejected).sort()]),
      this.points.digest(),
    );
  }

  reject(records: RecordColumns, index: number, rejection: Rejection): void {
    const record = records.record(index);
    this.rejects.push(rejectOf(this.generation, this.source, records.positions[index], record, rejection));
    this.weight += Math.ceil((REJECT_OVERHEAD_BYTES + record.length) / BYTES_PER_POINT);
    countRejects(this.tally, rejection.reason);
  }
}
