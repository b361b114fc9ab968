import { skipQuoted } from '../records/csv-reader.js';
import { RecordColumns } from '../records/record-columns.js';
import { CARRIAGE_RETURN, countLines, LINE_FEED, QUOTE, SPACE, type Splitter } from './splitter.js';

const NO_DELIMITER = -1;

/** Splits text into one record for each line, with any line ending. Blank lines are skipped. */
export class LineSplitter implements Splitter {
  private readonly delimiter: number;

  /** With a delimiter the lines are CSV rows, whose quoted cells may hold line breaks. */
  constructor(
    public line: number,
    delimiter?: string,
  ) {
    this.delimiter = delimiter?.charCodeAt(0) ?? NO_DELIMITER;
  }

  split(records: RecordColumns, atEnd: boolean): number {
    const { bytes } = records;
    const { length } = bytes;
    const words = new DataView(bytes.buffer, bytes.byteOffset, length);
    let start = 0;
    let innerLines = 0;
    for (let at = 0; at < length; at++) {
      at = skipPlainBytes(words, at, length);
      const byte = bytes[at];
      if (byte > QUOTE) continue;
      if (byte === LINE_FEED || byte === CARRIAGE_RETURN) {
        // The next chunk may start with this CR's LF.
        if (byte === CARRIAGE_RETURN && at + 1 === length && !atEnd) return start;
        this.addUnlessBlank(records, start, at);
        if (byte === CARRIAGE_RETURN && bytes[at + 1] === LINE_FEED) at++;
        this.line += 1 + innerLines;
        innerLines = 0;
        start = at + 1;
      } else if (byte === QUOTE && this.opensCell(bytes, start, at)) {
        const end = skipQuoted(bytes, at, length);
        if (end < 0 && atEnd) throw new Error(`the quote on line ${this.line + innerLines} is never closed`);
        if (end < 0 || (end === length && !atEnd)) return start;
        const lines = countLines(bytes, at, end);
        // A quote that closes amid a cell of a later row was a stray one, and must not swallow the rows between.
        if (lines > 0 && end < length && bytes[end] > SPACE && bytes[end] !== this.delimiter) continue;
        innerLines += lines;
        at = end - 1;
      }
    }
    if (atEnd) this.addUnlessBlank(records, start, length);
    return start;
  }

  private opensCell(bytes: Buffer, rowStart: number, at: number): boolean {
    return this.delimiter !== NO_DELIMITER && (at === rowStart || bytes[at - 1] === this.delimiter);
  }

  private addUnlessBlank(records: RecordColumns, start: number, end: number): void {
    const { bytes } = records;
    let at = start;
    while (at < end && (bytes[at] <= SPACE || bytes[at] === this.delimiter)) at++;
    if (at < end) records.push(start, end, this.line);
  }
}

/** Skips bytes whose code is above the quote's, four at a time. It never skips the last byte, and may stop early. */
function skipPlainBytes(words: DataView, from: number, length: number): number {
  let at = from;
  for (; at + 4 < length; at += 4) {
    const word = words.getInt32(at, true);
    // Subtracting borrows in the first byte that is too low, which sets its top bit.
    const low = ((word - 0x23232323) | 0) & ~word & (0x80808080 | 0);
    if (low !== 0) return at + ((31 - Math.clz32(low & -low)) >> 3);
  }
  return at;
}

/** Splits the start of a file into lines, and includes the last line even if it is cut short. */
export function firstLines(head: Buffer, delimiter?: string): RecordColumns {
  const lines = new RecordColumns(Buffer.concat([head, Buffer.from('\n')]));
  new LineSplitter(1, delimiter).split(lines, false);
  return lines;
}
