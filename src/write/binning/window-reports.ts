import { crc32 } from 'node:zlib';
import type { Tally } from '../../formats/records/tally.js';
import { type Definition, segmentsOf } from '../../model/layer/definition.js';
import { shapeOf } from '../../model/layer/shape.js';
import type { Coder } from '../../model/state/dictionaries.js';
import type { Window } from '../../model/topics/partials.js';
import {
  encodeReports,
  hashOfId,
  partitionOfHash,
  type Report,
  type ReportsHeader,
  type SourcePosition,
  writeReport,
} from '../../model/topics/reports.js';
import { range } from '../../support/arrays.js';
import { ByteWriter } from '../../support/bytes.js';
import { WindowValues } from './dimension-values.js';

/** A tracker's window cannot end within a message, and one report of a segment may make thousands of bins. */
const MESSAGE_BYTES = { points: 192 * 1024, segments: 16 * 1024 };

/** The reports of one message, which end where those of the next begin. */
interface Draft {
  /** Where they start in their partition's bytes, and in the source. The first message starts with its window. */
  start: number;
  from?: SourcePosition;
  /** The number of each placed report among those of the whole window. */
  numbers: number[];
}

export interface ReportedWindow extends Window, Pick<ReportsHeader, 'clock' | 'sources' | 'behind'> {
  /** The tally of all the source partition's records before `to`. */
  tally: Tally;
}

/** The reports of one window, by the partitions of their ids, until they are sent. */
export class WindowReports {
  readonly values?: WindowValues;
  /** The latest time of any report so far. */
  newest = -Infinity;
  private readonly partitions: { writer: ByteWriter; drafts: Draft[] }[];
  private readonly id = new ByteWriter();
  private readonly sums: number;
  private readonly messageBytes: number;
  private placed = 0;

  constructor(definition: Definition, partitions: number) {
    const { empty, codes } = shapeOf(definition).aggregate;
    this.sums = codes?.at ?? empty.length;
    this.values = codes && new WindowValues(codes.count);
    this.messageBytes = segmentsOf(definition) ? MESSAGE_BYTES.segments : MESSAGE_BYTES.points;
    this.partitions = range(partitions).map(() => ({
      writer: new ByteWriter(),
      drafts: [{ start: 0, numbers: [] }],
    }));
  }

  /** Returns the bytes that the report takes. */
  add(text: string, report: Report): number {
    const { id, partitions } = this;
    id.length = 0;
    id.text(text);
    const { writer, drafts } =
      partitions[partitionOfHash(hashOfId(id.bytes, 0, id.length), partitions.length)];
    const start = writer.length;
    if (start - drafts[drafts.length - 1].start >= this.messageBytes)
      drafts.push({ start, from: { offset: report.offset, item: report.item }, numbers: [] });
    writeReport(writer, report, this.sums, id);
    if (this.values && report.placeCount > 0) drafts[drafts.length - 1].numbers.push(this.placed++);
    if (report.time > this.newest) this.newest = report.time;
    return writer.length - start;
  }

  digest(): number {
    const digest = this.partitions.reduce(
      (before, { writer }) => (writer.length > 0 ? crc32(writer.view(), before) : before),
      0,
    );
    return this.values?.digest(digest) ?? digest;
  }

  /** Gives the messages for each partition, and is then empty. Each gets at least one, so that it learns of the window. */
  async drain(window: ReportedWindow, coder: Coder): Promise<Buffer[][]> {
    const combinations = (await this.values?.takeCombinations(coder)) ?? [];
    const { source, clock, sources, behind } = window;
    this.placed = 0;
    return this.partitions.map((partition, index) => {
      const { writer, drafts } = partition;
      const messages = drafts.map(({ start, from = { offset: window.from, item: 0 }, numbers }, at) => {
        const next = drafts.at(at + 1);
        const header = {
          ...{ source, sources, from },
          to: next?.from ?? { offset: window.to, item: 0 },
          clock: next ? 0 : clock,
          behind: behind || next !== undefined,
          tally: !next && index === source % this.partitions.length ? window.tally : undefined,
        };
        const reports = writer.bytes.subarray(start, next?.start ?? writer.length);
        return encodeReports(
          header,
          numbers.map((number) => combinations[number]),
          reports,
        );
      });
      writer.length = 0;
      partition.drafts = [{ start: 0, numbers: [] }];
      return messages;
    });
  }
}
