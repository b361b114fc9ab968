// Streams the rows of a dBASE table as typed properties.
import { isUtf8 } from 'node:buffer';
import { ByteCursor } from '../files/byte-cursor.js';
import { GUESSED_ENCODING } from '../files/encodings.js';
import type { Bytes } from '../files/peek.js';
import { numberOrText } from '../files/written-records.js';
import {
  type Column,
  columnsOf,
  CUT_SHORT,
  DELETED,
  HEADER_BYTES,
  type TableHeader,
  tableHeader,
  textOf,
} from './dbase.js';

function valueOf(text: string, type: string): unknown {
  if (text === '') return null;
  // Asterisks stand for a missing number, and zeros for a missing date.
  if (type === 'N' || type === 'F') return text.startsWith('*') ? null : numberOrText(text);
  if (type === 'D') return /^0+$/.test(text) ? null : text.replace(/^(\d{4})(\d\d)(\d\d)$/, '$1-$2-$3');
  if (type === 'L') return text === '?' ? null : /^[TY]/i.test(text);
  return text;
}

export class DbaseRows {
  private readonly columns: Column[];
  private hasGuessed = false;

  private constructor(
    private readonly cursor: ByteCursor,
    private readonly header: TableHeader,
    private readonly onGuess: () => void,
  ) {
    const bytes = cursor.take(header.start);
    const asUtf8 = columnsOf(bytes, header, header.encoding ?? 'utf-8');
    const isGarbled = header.encoding === undefined && asUtf8.some(({ name }) => name.includes('\ufffd'));
    this.columns = isGarbled ? columnsOf(bytes, header, GUESSED_ENCODING) : asUtf8;
  }

  static async open(bytes: Bytes, codePage: string | undefined, onGuess: () => void): Promise<DbaseRows> {
    const cursor = new ByteCursor(bytes);
    try {
      await cursor.fill(HEADER_BYTES);
      const header = tableHeader(cursor.bytes, codePage);
      if (!(await cursor.fill(header.start))) throw new Error(CUT_SHORT);
      return new DbaseRows(cursor, header, onGuess);
    } catch (error) {
      await cursor.close();
      throw error;
    }
  }

  get count(): number {
    return this.header.count;
  }

  /** Reads the next row, which is undefined if it has been deleted. */
  async next(): Promise<Record<string, unknown> | undefined> {
    if (!(await this.cursor.fill(this.header.size))) throw new Error(CUT_SHORT);
    const row = this.cursor.take(this.header.size);
    if (row[0] === DELETED) return undefined;
    const encoding = this.header.encoding ?? this.guessEncoding(row);
    return Object.fromEntries(
      this.columns.map(({ name, type, offset, length }) => [
        name,
        valueOf(textOf(row.subarray(offset, offset + length), encoding), type),
      ]),
    );
  }

  /** Reads what is left of the file. */
  finish(): Promise<void> {
    return this.cursor.skipTo(Infinity);
  }

  close(): Promise<void> {
    return this.cursor.close();
  }

  private guessEncoding(row: Buffer): string {
    if (isUtf8(row)) return 'utf-8';
    if (!this.hasGuessed) this.onGuess();
    this.hasGuessed = true;
    return GUESSED_ENCODING;
  }
}
