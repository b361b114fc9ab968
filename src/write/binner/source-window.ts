import { crc32 } from 'node:zlib';
import type { Rejection } from '../../formats/fields/rejection.js';
import type { RecordColumns } from '../../formats/records/record-columns.js';
import type { RecordSource } from '../../formats/records/record-source.js';
import { countRejects, emptyTally } from '../../formats/records/tally.js';
import type { Generation } from '../../model/catalog/generation.js';
import { takesTombstones } from '../../model/layer/definition.js';
import { requireModule } from '../../model/modules/modules.js';
import type { Chunk } from '../../model/ports/log.js';
import type { Services } from '../../model/ports/services.js';
import type { Window } from '../../model/topics/partials.js';
import { type Reject, rejectOf } from '../../model/topics/rejects.js';
import type { Keyed } from '../../model/topics/shared-topic.js';
import type { Collector, Intake } from '../binning/collector.js';
import { topicSource } from '../binning/readers.js';

/** A reject weighs one point for every `BYTES_PER_POINT` bytes of its record and its overhead. */
const BYTES_PER_POINT = 32;
const REJECT_OVERHEAD_BYTES = 1024;

/** Throws if this process lacks the registry or the module that a layer's records need. */
export function checkReadable(services: Services, generation: Generation): void {
  if (generation.definition.module) requireModule(generation.definition.module);
  topicSource(services, generation);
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
  /** The number of its messages, and the timestamp of the last. */
  messages = 0;
  logged = 0;
  readonly tally = emptyTally();
  readonly rejects: Keyed<Reject>[] = [];

  constructor(
    private readonly generation: Generation,
    readonly source: number,
    readonly from: number,
    private readonly collector: Collector,
    /** This must be empty at the start. */
    readonly contents: Intake['contents'],
  ) {
    this.to = from;
  }

  /** Takes the chunk that follows, or as much of it as there is room for. */
  extend({ records, next, end, epoch }: Chunk, source: RecordSource, room: number): void {
    const index = this.collector.take(source, records, 0, this, this.weight + room);
    const to = index < records.length ? records.positions[index] : next;
    this.messages += index;
    if (index > 0 && records.times) this.logged = records.times[index - 1] || this.logged;
    if (to > this.to) this.epoch = epoch;
    this.to = to;
    this.behind = this.to < end;
  }

  /** Whether compaction may have removed some of its records, in a layer for which later records stand in for those. */
  get mayBeCompacted(): boolean {
    return takesTombstones(this.generation.definition) && this.messages < this.to - this.from;
  }

  /** Returns a checksum of the records' outcomes, which does not depend on how they are binned and encoded. */
  digest(): number {
    const { accepted, filtered, unzoned, rejected } = this.tally;
    return crc32(
      JSON.stringify([accepted, filtered, unzoned, Object.entries(rejected).sort()]),
      this.contents.digest(),
    );
  }

  reject(records: RecordColumns, index: number, rejection: Rejection): void {
    const reject = rejectOf(this.generation, this.source, records, index, rejection);
    this.rejects.push(reject);
    this.weight += Math.ceil((REJECT_OVERHEAD_BYTES + reject.value.size) / BYTES_PER_POINT);
    countRejects(this.tally, rejection.reason);
  }
}
