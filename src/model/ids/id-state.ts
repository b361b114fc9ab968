// What a tracker knows of the ids of one partition. It is a pure function of the messages that it has taken, so
// whoever replays those from a snapshot comes to the same state.
import { zonesOf } from '../../core/zones/zones-outline.js';
import { addTallies, countPassed, type Tally } from '../../formats/records/tally.js';
import type { Generation } from '../catalog/generation.js';
import { shapeOf } from '../layer/shape.js';
import { type Checkpoint, LostRecordsError } from '../ports/log.js';
import type { Tracking } from '../topics/partials.js';
import { isBefore, ReportReader, type ReportsHeader, type SourcePosition } from '../topics/reports.js';
import { Entities } from './entities.js';
import type { Effects, IdRule, Ledger, SourceMark } from './id-rule.js';
import { IdTable } from './id-table.js';
import { Tracks } from './tracks.js';
import { Unique } from './unique.js';

/** The clock moves in these steps, since each step may cost a look at every id. */
const CLOCK_STEP_MS = 1000;

function newLedger(): Ledger {
  return { marks: [], clock: 0, duplicates: 0, late: 0, entities: 0, crossings: 0 };
}

export class IdState {
  readonly table = new IdTable();
  /** Where the next message lies in the by-id topic. */
  readonly checkpoint: Checkpoint;
  readonly rule: IdRule;
  private readonly stateSize: number;

  constructor(
    private readonly generation: Generation,
    readonly partition: number,
    readonly ledger = newLedger(),
  ) {
    const { entities, unique, index, zones } = generation.definition;
    const { table } = this;
    this.checkpoint = { partition, from: 0 };
    this.stateSize = shapeOf(generation.definition).aggregate.empty.length;
    if (entities) this.rule = new Entities(entities, table, ledger, this.stateSize, zones && zonesOf(zones));
    else if (unique) this.rule = new Unique(unique, table, ledger);
    else if (index?.type === 'track') this.rule = new Tracks(index, table, ledger, this.stateSize);
    else throw new Error(`${generation.layer} keeps no state by id`);
  }

  /** The binners' tallies that come to this tracker, and its own findings among the records that they accepted. */
  get tally(): Tally {
    const { marks, duplicates, late } = this.ledger;
    const tally = addTallies(marks.flatMap(({ counted }) => counted?.tally ?? []));
    countPassed(tally, 'duplicates', duplicates);
    countPassed(tally, 'late', late);
    return tally;
  }

  get tracking(): Tracking {
    const { marks, entities } = this.ledger;
    return {
      offsets: marks.map(({ offset }) => offset),
      ids: this.table.size,
      entities,
      bytes: this.table.usedBytes,
    };
  }

  /**
   * Takes the reports of a message that are no repeats. With `limit`, it goes no further in the sources or in time than
   * the state with that ledger has.
   */
  take(message: Buffer, effects?: Effects, limit?: Ledger): ReportsHeader {
    const reports = new ReportReader(message, this.stateSize);
    const { header } = reports;
    const { source, sources, from, to, clock, tally } = header;
    const { marks } = this.ledger;
    while (marks.length < Math.max(sources, source + 1)) marks.push(this.firstMark(marks.length));
    const mark = marks[source];
    if (isBefore(mark, from))
      throw new LostRecordsError(
        `partition ${this.partition} of the by-id topic has lost the reports of offsets ${mark.offset} to ${from.offset} ` +
          `of source partition ${source}; rebuild the layer`,
      );
    const end: SourcePosition | undefined = limit && (limit.marks.at(source) ?? this.firstMark(source));
    while (reports.next())
      if (!isBefore(reports, mark) && (!end || isBefore(reports, end))) this.rule.take(reports, effects);
    if (isBefore(mark, to)) Object.assign(mark, to, tally && { counted: { to: to.offset, tally } });
    mark.clock = Math.max(mark.clock, clock);
    // An id must not be freed while a partition that is behind may still bring its repeat.
    this.advanceTo(Math.min(limit?.clock ?? Infinity, ...marks.map((each) => each.clock)), effects);
    return header;
  }

  /** Moves the clock on, and expires what is then due. */
  advanceTo(time: number, effects?: Effects): void {
    const clock = Math.floor(time / CLOCK_STEP_MS) * CLOCK_STEP_MS;
    if (clock <= this.ledger.clock) return;
    this.ledger.clock = clock;
    this.table.sweep(clock, (slots) => this.rule.expire(slots, effects));
  }

  private firstMark(source: number): SourceMark {
    return { offset: this.generation.stream?.starts.at(source) ?? 0, item: 0, clock: 0 };
  }
}
