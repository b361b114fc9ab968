import { lastValueFrom } from 'rxjs';
import type { RecordSource } from '../../formats/records/record-source.js';
import type { SchemaId } from '../../formats/records/schema-registry.js';
import { addTallies, type Tally, totalRecords } from '../../formats/records/tally.js';
import type { StreamingGeneration } from '../../model/catalog/generation.js';
import { idSettingsOf } from '../../model/layer/definition.js';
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
import { CheckedReader, checkTopic, sourceTopic } from '../../model/topics/known-topics.js';
import { markBehind } from '../../model/topics/partials.js';
import { allInPieces } from '../../model/topics/pieces.js';
import { type Reject, rejectsTopic, sendRejects } from '../../model/topics/rejects.js';
import type { Keyed, SharedTopic } from '../../model/topics/shared-topic.js';
import { range, sum } from '../../support/arrays.js';
import { outlastOutages, type RetryOptions, settleAll } from '../../support/retry.js';
import { warningsOf } from '../binning/doubts.js';
import { topicSource } from '../binning/readers.js';
import { tombstoneWarning } from '../binning/refusals.js';
import { WindowReports } from '../binning/window-reports.js';
import { OwnTopicSender } from './own-topic-sender.js';
import { SourceWindow } from './source-window.js';
import { Ticker } from './ticker.js';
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
  spare?: SourceWindow['contents'];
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
  /** The messages for each partition of the partials topic, or of the by-id topic. */
  messages: Buffer[][];
  rejects: Keyed<Reject>[];
}

/** Cuts source partitions into windows, and sends each window's partials to the mergers, or its reports to the trackers. */
export class Binner {
  private readonly binner: WindowBinner;
  private readonly fields: RecordSource;
  private readonly reader: CheckedReader;
  /** The warnings that have been given, each of which is given once. */
  private readonly voiced = new Set<string>();
  private readonly dictionaries: Dictionaries;
  private readonly sender: OwnTopicSender;
  /** Only a layer that keeps state by id has this. */
  private readonly ticker?: Ticker;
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
    this.ticker = idSettingsOf(generation.definition) && new Ticker(services.log, generation);
    this.sender = new OwnTopicSender(services, generation, this.ticker ? 'by-id' : 'partials', signals.abort);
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
      await this.tick(sources, 'from');
      for (const source of sources) await this.redo(source);
      const pump = pumpWindows({
        windowMs: this.options.windowMs,
        finish: this.signals.finish,
        open: () => this.open(sources),
        send: (open) => this.send(open),
      });
      await lastValueFrom(pump, { defaultValue: undefined });
      // A run that ends once it has caught up must not leave expired entities on the map.
      await this.tick(sources, 'to');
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
    if (outcomes !== undefined && reduced.cut.outcomes !== outcomes && !window.mayBeCompacted) {
      const { topic } = this.generation.definition.source;
      throw new LostRecordsError(
        `offsets ${from} to ${to} of partition ${partition} of ${topic} no longer give the partials that they first gave, ` +
          'so their records or schemas have changed; rebuild the layer',
      );
    }
    await this.deliver([reduced]);
  }

  private newWindow(source: Source, from: number): SourceWindow {
    const contents = source.spare ?? this.binner.newContents();
    source.spare = undefined;
    return new SourceWindow(this.generation, source.partition, from, this.binner.collector, contents);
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
          {
            waitMs: isIdle
              ? Math.max(waitMs, Math.min(IDLE_WAIT_MS, this.ticker?.waitMs ?? Infinity))
              : waitMs,
            linger: !isIdle,
            wake,
          },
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
    const withTombstones = this.generation.definition.entities !== undefined;
    const wanted = ranges.map((range) => ({ ...range, withTombstones }));
    const chunks = await outlastOutages(() => this.reader.read(wanted, options), retryOptions);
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
    if (reduced.size > 0) await this.deliver([...reduced.values()]);
    if (this.ticker?.waitMs === 0) await this.tick([...windows.keys()], 'to');
    if (reduced.size === 0) return;

    for (const [{ partition }, { cut }] of reduced) this.membership.reportPosition(partition, cut.to);
    const total = addTallies([...windows.values()].map(({ tally }) => tally));
    const waiting = sum([...windows].map(([{ end }, { to }]) => Math.max(0, end - to)));
    this.voiceDoubts(total);
    this.services.monitor.emit('binned', { layer: this.generation.layer, tally: total });
    this.options.onBinned?.(totalRecords(total), waiting);
  }

  /** `acknowledged` is the end of the cuts up to which the windows are known to be in the by-id topic. */
  private async tick(sources: Source[], acknowledged: 'from' | 'to'): Promise<void> {
    const { ticker, generation, retryOptions } = this;
    const sent = sources.map(({ partition, row }) => ({ partition, to: row.cut[acknowledged] }));
    const ticks = ticker ? await outlastOutages(() => ticker.ticks(sent), retryOptions) : [];
    if (ticks.length > 0) await this.sender.send([range(generation.stream.partitions).map(() => ticks)]);
  }

  private voiceDoubts({ filtered = 0, ignoredTombstones }: Tally): void {
    const doubts = warningsOf([this.binner.collector.doubts.report()], filtered > 0);
    if (ignoredTombstones) doubts.push(tombstoneWarning(this.generation.definition));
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
    const messages = await this.messagesOf(window, source.tally);
    source.spare = window.contents;
    return { cut, messages, rejects: window.rejects };
  }

  private async messagesOf(window: SourceWindow, tally: Tally): Promise<Buffer[][]> {
    const { contents, weight, source, from, to, behind } = window;
    if (contents instanceof WindowReports) {
      // One timestamp from the future must not expire everything.
      const clock = Math.min(window.logged, Date.now());
      const sources = this.ticker?.sources ?? 0;
      return this.binner.report({ source, from, to, behind, clock, sources, tally }, contents, weight);
    }
    const bundles = await this.binner.bin(window, contents, weight, tally);
    if (behind) markBehind(bundles);
    return allInPieces(bundles, window);
  }

  private async deliver(reduced: Reduced[]): Promise<void> {
    // Rejects go first: once the partials are in, the window counts as done.
    await sendRejects(
      this.rejects,
      reduced.flatMap(({ rejects }) => rejects),
      this.signals.abort,
    );
    await this.sender.send(reduced.map(({ messages }) => messages));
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
