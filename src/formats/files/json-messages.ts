// Streams JSON documents as messages, and cuts each long one into several that hold a run of its items.
import { pickerOf } from '../records/paths.js';
import { NEWEST } from '../records/reading-rules.js';
import { RecordColumns } from '../records/record-columns.js';
import { CHUNK_BYTES } from '../storage/storage-types.js';
import { JsonCursor } from './json-cursor.js';
import { isJson } from './json-splitter.js';
import { LongDocument } from './long-document.js';
import type { Bytes } from './peek.js';
import { checkUnfinished, type Splitter } from './splitter.js';

const COMMA = Buffer.from(',');
/** This keeps a part of the shortest items well under `MOST_ITEMS`. */
const PART_BYTES = CHUNK_BYTES / 2;

export interface Cutting {
  each: string;
  /** The paths that are read from outside the list. */
  outside: readonly string[];
  /** A document is cut once this much of it has been read without reaching its end. */
  longBytes: number;
  /** Opens the same text again, for fields that lie after the list. It is undefined for a pipe. */
  reopen?: () => Bytes;
}

export async function* splitMessages(
  text: Bytes,
  splitter: Splitter,
  cutting: Cutting,
): AsyncGenerator<RecordColumns> {
  const cursor = new JsonCursor(text);
  const cutter = new DocumentCutter(cursor, cutting);
  try {
    for (let atEnd = false; !atEnd;) {
      atEnd = !(await cursor.fetch());
      const records = new RecordColumns(cursor.bytes.subarray(cursor.at));
      cursor.at += splitter.split(records, atEnd);
      cursor.line = splitter.line;
      yield records;
      const rest = cursor.bytes.subarray(cursor.at);
      if (!atEnd && rest.length > cutting.longBytes && /^\s*[{[]/.test(rest.toString('latin1', 0, 1024))) {
        yield* cutter.parts();
        splitter.line = cursor.line;
      } else checkUnfinished(rest, splitter);
    }
  } finally {
    await Promise.all([cursor.close(), cutter.close()]);
  }
}

class DocumentCutter {
  /** A second reading of the text, which runs one document ahead. */
  private scout?: JsonCursor;

  constructor(
    private readonly cursor: JsonCursor,
    private readonly cutting: Cutting,
  ) {}

  /** Consumes the document at the cursor, and yields its parts. */
  async *parts(): AsyncGenerator<RecordColumns> {
    const { line, offset } = this.cursor;
    const document = new LongDocument(this.cursor, this.cutting.each, this.cutting.outside);
    let frame: Buffer[] | undefined;
    let texts: Buffer[] = [];
    let size = 0;
    let firstItem = 0;
    let items = 0;
    const part = ([before, after]: Buffer[]): RecordColumns => {
      const records = new RecordColumns(Buffer.concat([before, ...texts.slice(1), after]), 1);
      records.push(0, records.bytes.length, line);
      records.firstItem = firstItem;
      firstItem = items;
      texts = [];
      size = 0;
      return records;
    };
    for await (const { text, count } of document.runs()) {
      frame ??= this.suffices(document.frame(), line)
        ? document.frame()
        : await this.wholeFrame(offset, line);
      texts.push(COMMA, text);
      size += text.length;
      items += count;
      if (size >= PART_BYTES) yield part(frame);
    }
    if (size > 0 || items === 0) yield part(frame ?? document.frame());
  }

  async close(): Promise<void> {
    await this.scout?.close();
  }

  /** Tests whether all the fields that are read from outside the list lie before it. */
  private suffices(frame: Buffer[], line: number): boolean {
    const text = Buffer.concat(frame).toString();
    if (!isJson(text)) throw new Error(`the document on line ${line} is damaged before its list`);
    return !pickerOf(this.cutting.outside, NEWEST)(JSON.parse(text)).includes(undefined);
  }

  private async wholeFrame(offset: number, line: number): Promise<Buffer[]> {
    const { each, outside, reopen } = this.cutting;
    if (!reopen)
      throw new Error(`line ${line} is too long to be read from a pipe, since a field may follow its list`);
    this.scout ??= new JsonCursor(reopen());
    await this.scout.skipTo(offset);
    this.scout.line = line;
    const document = new LongDocument(this.scout, each, outside);
    const runs = document.runs();
    while (!(await runs.next()).done);
    return document.frame();
  }
}
