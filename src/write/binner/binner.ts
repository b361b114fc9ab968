import { lastValueFrom } from 'rxjs';
import type { RecordSource } from '../../formats/records/record-source.js';
import type { SchemaId } from '../../formats/records/schema-registry.js';
import { addTallies, type Tally, totalRecords } from '../../formats/records/tally.js';
import type { StreamingGeneration } from '../../model/catalog/generation.js';
import {
  type Checkpoint,
  type Chunk,
  IDLE_WAIT_MS,
  LostRecordsError,
  type Membership,
  OffsetGoneError,
  type ReadOptions,
  type ReadRange,
} from '../../model/ports/log.js';
import type { Services, Signals } from '../../model/ports/services.js';
import { type Cut, CutRow, emptyCut, SupersededError } from '../../model/state/cut.js';
import { Dictionaries, overflowWarning } from '../../model/state/dictionaries.js';
import { ensurePartialsTopic } from '../../model/state/partials-topic.js';
import { CheckedReader, checkTopic, type KnownTopic, sourceTopic } from '../../model/topics/known-topics.js';
import { markBehind } from '../../model/topics/partials.js';
import { inPieces } from '../../model/topics/pieces.js';
import { type Reject, rejectsTopic, sendRejects } from '../../model/topics/rejects.js';
import type { Keyed, SharedTopic } from '../../model/topics/shared-topic.js';
import { range, sum } from '../../support/arrays.js';
import { outlastOutages, type RetryOptions, settleAll } from '../../support/retry.js';
import { warningsOf } from '../binning/doubts.js';
import { topicSource } from '../binning/readers.js';
import type { WindowPoints } from '../binning/window-points.js';
import { SourceWindow } from './source-window.js';
import { WindowBinner } from './window-binner.js';
import { type OpenWindow, pumpWindows } from './windows.js';

const REDO_WAIT_MS = 500;

export interface BinnerOptions {
  windowMs: number;
  /** Receives the number of records in each window, and the number that wait behind it. */
  onBinned?: (records: number, waiting: number) => void;
}

/** A source partition, and the binner's progress in it. */
interface Source {
  readonly partition: number;
  readonly row: CutRow;
  /** Where the next read starts, and where the partition was last seen to end. */
  next: number;
  end: number;
  /** The leader epoch of the record before `next`. */
  epoch?: number;
  /** The tally of the records before the end of the cut. */
  tally: Tally;
  /** The memory of an earlier window, to fill again. New memory costs page faults and collections. */
  spare?: WindowPoints;
}

interface Decoding {
  readonly fields: RecordSource;
  readonly unknownSchemas: Set<SchemaId>;
}

/** A window of each owned partition. They are read and sent together, to share requests. */
interface Windows extends OpenWindow {
  readonly windows: Map<Source, SourceWindow>;
  readonly decoding: Decoding;
}

interface Reduced {
  cut: Cut;
  /** The messages for each partition of the partials topic. */
  messages: Buffer[][];
  rejects: Keyed<Reject>[];
}

/** Cuts source partitions into windows, and sends each window's partials to the mergers. */
export class Binner {
  private readonly binner: WindowBinner;
  private readonly fields: RecordSource;
  private readonly reader: CheckedReader;
  /** The warnings that have been given, each of which is given once. */
  private readonly voiced = new Set<string>();
  private readonly dictionaries: Dictionaries;
  private partials?: KnownTopic;
  private readonly rejects: SharedTopic<Reject>;
  private readonly retryOptions: RetryOptions;

  constructor(
    private readonly services: Services,
    private readonly generation: StreamingGeneration,
    private readonly membership: Pick<Membership, 'reportPosition'>,
    private readonly signals: Signals,
    private readonly options: BinnerOptions,
  ) {
    this.retryOptions = { logger: services.logger, signal: signals.abort };
    this.dictionaries = new Dictionaries(services.store, generation);
    const coder = this.dictionaries.writer(this.retryOptions);
    this.binner = new WindowBinner(generation, generation.stream.partitions, coder);
    this.fields = topicSource(services, generation);
    this.reader = new CheckedReader(services.log, sourceTopic(generation));
    this.rejects = rejectsTopic(services);
  }

  async run(partitions: number[]): Promise<void> {
    const sources: Source[] = [];
    try {
      for (const partition of partitions) {
        const row = await CutRow.load(this.services.store, this.generation, partition);
        const { to, epoch, tally } = row.cut;
        sources.push({ partition, row, next: to, end: to, epoch, tally });
      }
      await checkTopic(this.services.log, sourceTopic(this.generation), sources.map(checkpointOf));
      for (const source of sources) await this.redo(source);
      const pump = pumpWindows({
        windowMs: this.options.windowMs,
        finish: this.signals.finish,
        open: () => this.open(sources),
        send: (open) => this.send(open),
      });
      await lastValueFrom(pump, { defaultValue: undefined });
      await settleAll(sources.map((source) => this.rest(source)));
    } catch (error) {
      // Missing records are no loss if this binner stalled while another one went on.
      if (error instanceof OffsetGoneError && (await this.wasSuperseded(sources)))
        throw new SupersededError(error.message);
      throw error;
    } finally {
      this.reader.close();
    }
  }

  /** Sends the recorded window again, since its first owner may have died before all of it was out. */
  private async redo(source: Source): Promise<void> {
    const { partition, row } = source;
    const { from, to, outcomes } = row.cut;
    if (from === to) return;
    // The redo gets a new reader, which has not learnt the schemas that the registry lacked the first time.
    const decoding = {
      fields: topicSource(this.services, this.generation),
      unknownSchemas: new Set(row.cut.unknownSchemas),
    };
    const window = this.newWindow(source, from);
    while (window.to < to) {
      for (const chunk of await this.read(
        [{ partition, from: window.to, to, epoch: window.epoch }],
        { waitMs: REDO_WAIT_MS },
        decoding,
      )) {
        window.extend(chunk, decoding.fields, Infinity);
      }
    }
    const reduced = await this.reduce(source, window, decoding);
    if (outcomes !== undefined && reduced.cut.outcomes !== outcomes) {
      const { topic } = this.generation.definition.source;
      throw new LostRecordsError(
        `offsets ${from} to ${to} of partition ${partition} of ${topic} no longer give the partials that they first gave, ` +
          'so their records or schemas have changed; rebuild the layer',
      );
    }
    await this.deliver([reduced]);
  }

  private newWindow(source: Source, from: number): SourceWindow {
    const points = source.spare ?? this.binner.newPoints();
    source.spare = undefined;
    return new SourceWindow(this.generation, source.partition, from, this.binner.collector, points);
  }

  private open(sources: Source[]): Windows {
    const windows = new Map(sources.map((source) => [source, this.newWindow(source, source.next)]));
    const room = (): number =>
      this.binner.capacity.points - sum([...windows.values()].map(({ weight }) => weight));
    const decoding = { fields: this.fields, unknownSchemas: new Set<SchemaId>() };
    return {
      windows,
      decoding,
      get full(): boolean {
        return room() <= 0;
      },
      readMore: async (waitMs): Promise<boolean> => {
        const ranges = sources.map(checkpointOf);
        const { finish: wake } = this.signals;
        // If nothing has been read and no cut is left to record, the read can wait until a record comes.
        const isIdle = !wake.aborted && [...windows].every(([{ row }, { to }]) => row.cut.from === to);
        const chunks = await this.read(
          ranges,
          { waitMs: isIdle ? IDLE_WAIT_MS : waitMs, linger: !isIdle, wake },
          decoding,
        );
        // The room is shared out, so that no partition starves while another has a backlog.
        const share = Math.ceil(room() / chunks.length);
        for (const [source, window] of windows) {
          const chunk = chunks.find(({ partition }) => partition === source.partition);
          if (!chunk) continue;
          window.extend(chunk, this.fields, share);
          source.next = window.to;
          source.epoch = window.epoch ?? source.epoch;
          source.end = chunk.end;
        }
        return sources.some(({ next, end }) => next < end);
      },
    };
  }

  private async read(
    ranges: (ReadRange & Checkpoint)[],
    options: ReadOptions,
    { fields, unknownSchemas }: Decoding,
  ): Promise<Chunk[]> {
    const { retryOptions } = this;
    this.signals.abort.throwIfAborted();
    const chunks = await outlastOutages(() => this.reader.read(ranges, options), retryOptions);
    for (const { records } of chunks)
      await outlastOutages(() => fields.prepare(records, unknownSchemas), retryOptions);
    return chunks;
  }

  private async send({ windows, decoding }: Windows): Promise<void> {
    const reduced = new Map<Source, Reduced>();
    for (const [source, window] of windows) {
      if (window.to === window.from) continue;
      reduced.set(source, await this.reduce(source, window, decoding));
    }
    // The cut is recorded first, so that a binner that takes over sends exactly this window again.
    await settleAll(
      [...windows.keys()].map((source) => {
        const cut = reduced.get(source)?.cut;
        return cut ? source.row.advance(cut) : this.rest(source);
      }),
    );
    if (reduced.size === 0) return;
    await this.deliver([...reduced.values()]);

    for (const [{ partition }, { cut }] of reduced) this.membership.reportPosition(partition, cut.to);
    const total = addTallies([...windows.values()].map(({ tally }) => tally));
    const waiting = sum([...windows].map(([{ end }, { to }]) => Math.max(0, end - to)));
    this.voiceDoubts(total);
    this.services.monitor.emit('binned', { layer: this.generation.layer, tally: total });
    this.options.onBinned?.(totalRecords(total), waiting);
  }

  private voiceDoubts({ filtered = 0 }: Tally): void {
    const doubts = warningsOf([this.binner.collector.doubts.report()], filtered > 0);
    for (const warning of [...doubts, ...this.dictionaries.overflowed().map(overflowWarning)]) {
      if (!this.voiced.has(warning)) this.services.logger.warn(`${this.generation.layer}: ${warning}`);
      this.voiced.add(warning);
    }
  }

  private async reduce(source: Source, window: SourceWindow, { unknownSchemas }: Decoding): Promise<Reduced> {
    const before = source.tally;
    source.tally = addTallies([before, window.tally]);
    const cut = {
      from: window.from,
      to: window.to,
      epoch: window.epoch,
      tally: before,
      outcomes: window.digest(),
      unknownSchemas: [...unknownSchemas],
    };
    const bundles = await this.binner.bin(window, window.points, window.weight, source.tally);
    if (window.behind) markBehind(bundles);
    source.spare = window.points;
    const messages = bundles.map((some) => some.flatMap((bundle) => inPieces(bundle, window)));
    return { cut, messages, rejects: window.rejects };
  }

  private async deliver(reduced: Reduced[]): Promise<void> {
    const { services, generation, retryOptions } = this;
    const { abort } = this.signals;
    const checkPartials = async (): Promise<KnownTopic> => {
      this.partials ??= await ensurePartialsTopic(services, generation);
      await checkTopic(services.log, this.partials);
      return this.partials;
    };
    const { name } = await outlastOutages(checkPartials, retryOptions);
    // Rejects go first: once the partials are in, the window counts as done.
    await sendRejects(
      this.rejects,
      reduced.flatMap(({ rejects }) => rejects),
      abort,
    );
    await settleAll(
      range(generation.stream.partitions).map((partition) => {
        const values = reduced.flatMap(({ messages }) => messages[partition]);
        return services.log.append(
          name,
          partition,
          values.map((value) => ({ value })),
          abort,
        );
      }),
    );
  }

  /** Records that the last window has been delivered, so that it is never redone. */
  private async rest({ row, tally }: Source): Promise<void> {
    if (row.cut.from < row.cut.to) await row.advance(emptyCut(row.cut.to, tally, row.cut.epoch));
  }

  private async wasSuperseded(sources: Source[]): Promise<boolean> {
    const { store } = this.services;
    const stored = await Promise.all(
      sources.map(({ partition }) => CutRow.load(store, this.generation, partition)),
    );
    return stored.some(({ cut }, index) => cut.from > sources[index].row.cut.from);
  }
}

function checkpointOf({ partition, next, epoch }: Source): Checkpoint {
  return { partition, from: next, epoch };
}
