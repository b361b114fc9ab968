// The messages of the by-id topic, in which binners send records to the trackers of their ids. See docs/formats.md.
import { decodeTally, type Tally } from '../../formats/records/tally.js';
import { ByteReader, ByteWriter } from '../../support/bytes.js';
import { CorruptDataError } from '../../support/errors.js';

const FORMAT = 2;
const BEHIND = 1;
const TALLIED = 2;

/** In place of a zone's number: the report lies in none, or its zones have to be found from its place. */
export const NO_ZONE = -1;
export const SEVERAL_ZONES = -2;

/** A place in a source partition: before the item with this number in the message at this offset. */
export interface SourcePosition {
  offset: number;
  item: number;
}

export function isBefore(a: SourcePosition, b: SourcePosition): boolean {
  return a.offset < b.offset || (a.offset === b.offset && a.item < b.item);
}

export interface ReportsHeader {
  source: number;
  /** The message has all of the reports between these that belong to its partition of the by-id topic. */
  from: SourcePosition;
  to: SourcePosition;
  /** The log's time that the source partition has been read up to. */
  clock: number;
  /** The number of source partitions that there are. */
  sources: number;
  /** Whether more records were waiting. */
  behind: boolean;
  /** The tally of all the source partition's records before `to`. It is sent to just one tracker. */
  tally?: Tally;
}

/** What a record adds to a layer. One without places takes its entity off the map. */
export interface Contribution {
  placeCount: number;
  xs: number[];
  ys: number[];
  zone: number;
  slice: number;
  /** The state of a bin that holds just this record. */
  readonly state: Float64Array;
  /** What it adds to that bin's sketch, if the aggregate has one. */
  sketchItem?: unknown;
}

export function emptyContribution(stateSize: number): Contribution {
  return { placeCount: 0, xs: [], ys: [], zone: SEVERAL_ZONES, slice: 0, state: new Float64Array(stateSize) };
}

/** What a binner has found out about one record. */
export interface Report extends SourcePosition, Contribution {
  /** The record's own time, or its timestamp in a layer that names none. A tombstone then has NaN. */
  time: number;
  /** Its timestamp in the log, or 0 if it comes from a file. */
  logged: number;
  /** The JSON of its kept fields, or of its sketch's item, lies in these bytes. */
  bytes: Buffer;
  textStart: number;
  textEnd: number;
}

export function emptyReport(stateSize: number): Report {
  return {
    offset: 0,
    item: 0,
    time: 0,
    logged: 0,
    bytes: Buffer.alloc(0),
    textStart: 0,
    textEnd: 0,
    ...emptyContribution(stateSize),
  };
}

export function hashOfId(bytes: Buffer, start: number, end: number): number {
  let hash = 0x811c9dc5;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at], 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

/** Takes the hash's high bits, which leaves the low ones to spread a partition's ids over its table. */
export function partitionOfHash(hash: number, partitions: number): number {
  return Math.floor(((hash >>> 0) / 2 ** 32) * partitions);
}

/**
 * Appends a report, without its combination of codes. `sums` is the number of the state's other parts.
 */
export function writeReport(writer: ByteWriter, report: Report, sums: number, id: ByteWriter): void {
  writer.varint(report.offset);
  writer.varint(report.item);
  writer.varint(id.length);
  writer.copy(id.bytes, 0, id.length);
  writer.float64(report.time);
  writer.float64(report.logged);
  writer.varint(report.placeCount);
  if (report.placeCount === 0) return;
  for (let place = 0; place < report.placeCount; place++) {
    writer.float64(report.xs[place]);
    writer.float64(report.ys[place]);
  }
  writer.zigzag(report.zone);
  writer.zigzag(report.slice);
  for (let part = 0; part < sums; part++) writer.float64(report.state[part]);
  writer.zigzag(report.textEnd - report.textStart);
  writer.copy(report.bytes, report.textStart, report.textEnd);
}

/** `combinations` has one for each report with a place, in a layer with dimensions. */
export function encodeReports(header: ReportsHeader, combinations: number[] = [], reports?: Buffer): Buffer {
  const { source, from, to, clock, sources, behind, tally } = header;
  const writer = new ByteWriter(256 + 8 * combinations.length + (reports?.length ?? 0));
  writer.byte(FORMAT);
  writer.byte((behind ? BEHIND : 0) | (tally ? TALLIED : 0));
  for (const number of [source, sources, from.offset, from.item, to.offset, to.item]) writer.varint(number);
  writer.float64(clock);
  if (tally) writer.zigzagText(JSON.stringify(tally));
  writer.varint(combinations.length);
  for (const combination of combinations) writer.varint(combination);
  if (reports) writer.raw(reports);
  return writer.view();
}

/** Steps through the reports of a message. Its own fields are those of the report that it has reached. */
export class ReportReader implements Report {
  readonly header: ReportsHeader;
  readonly state: Float64Array;
  offset = 0;
  item = 0;
  time = 0;
  logged = 0;
  placeCount = 0;
  xs: number[] = [];
  ys: number[] = [];
  zone = 0;
  slice = 0;
  sketchItem?: unknown;
  /** Where the report's id and its text lie in the message. */
  idStart = 0;
  idEnd = 0;
  textStart = 0;
  textEnd = 0;
  private readonly reader: ByteReader;
  private readonly combinations: number[];
  private placed = 0;

  constructor(
    readonly bytes: Buffer,
    stateSize: number,
  ) {
    const reader = (this.reader = new ByteReader(bytes));
    const format = reader.byte();
    if (format !== FORMAT)
      throw new CorruptDataError(
        `a message of reports has format ${format}, and this Tiletide reads format ${FORMAT}`,
      );
    const flags = reader.byte();
    this.header = {
      source: reader.varint(),
      sources: reader.varint(),
      from: { offset: reader.varint(), item: reader.varint() },
      to: { offset: reader.varint(), item: reader.varint() },
      clock: reader.float64(),
      behind: (flags & BEHIND) !== 0,
      tally: flags & TALLIED ? decodeTally(reader.zigzagText()) : undefined,
    };
    this.combinations = reader.list(reader.varint(), () => reader.varint());
    this.state = new Float64Array(stateSize);
  }

  get id(): string {
    return this.bytes.toString('utf8', this.idStart, this.idEnd);
  }

  /** Moves to the next report, and returns false if there is none. */
  next(): boolean {
    const { reader, state, combinations } = this;
    if (reader.remaining === 0) return false;
    this.offset = reader.varint();
    this.item = reader.varint();
    this.idStart = reader.skip(reader.varint());
    this.textStart = this.textEnd = this.idEnd = reader.position;
    this.time = reader.float64();
    this.logged = reader.float64();
    this.placeCount = reader.varint();
    if (this.placeCount === 0) return true;
    for (let place = 0; place < this.placeCount; place++) {
      this.xs[place] = reader.float64();
      this.ys[place] = reader.float64();
    }
    this.zone = reader.zigzag();
    this.slice = reader.zigzag();
    const sums = state.length - Number(combinations.length > 0);
    for (let part = 0; part < sums; part++) state[part] = reader.float64();
    if (sums < state.length) state[sums] = combinations[this.placed++];
    this.textStart = reader.skip(reader.zigzag());
    this.textEnd = reader.position;
    return true;
  }
}
