import {
  CLOSE_BRACE,
  CLOSE_BRACKET,
  COLON,
  COMMA,
  endOfValue,
  OPEN_BRACE,
} from '../records/json-structure.js';
import { MAX_RECORD_BYTES } from '../records/limits.js';
import { ByteCursor } from './byte-cursor.js';
import { isJson } from './json-splitter.js';
import { CARRIAGE_RETURN, countLines, LINE_FEED, QUOTE, SPACE } from './splitter.js';

/** Consecutive items of a list, with the commas between them. */
export interface Run {
  text: Buffer;
  count: number;
}

/** Steps through JSON that is too long to hold. The values that it returns whole are not validated. */
export class JsonCursor extends ByteCursor {
  private lines = 1;
  /** The position in `bytes` up to which the lines have been counted. */
  private counted = 0;

  get line(): number {
    this.lines += countLines(this.bytes, this.counted, this.at);
    this.counted = this.at;
    return this.lines;
  }

  /** Setting the line spares counting the lines of the bytes consumed so far. */
  set line(line: number) {
    this.lines = line;
    this.counted = this.at;
  }

  override async fetch(): Promise<boolean> {
    const { line } = this;
    const endsInReturn = this.available === 0 && this.bytes[this.at - 1] === CARRIAGE_RETURN;
    if (!(await super.fetch())) return false;
    // A CR LF pair that two chunks share ends one line.
    this.line = endsInReturn && this.bytes[0] === LINE_FEED ? line - 1 : line;
    return true;
  }

  /** Skips white space, and returns the next byte without consuming it. */
  async next(): Promise<number> {
    for (;;) {
      while (this.at < this.bytes.length && this.bytes[this.at] <= SPACE) this.at++;
      if (this.available > 0) return this.bytes[this.at];
      await this.fetchMore();
    }
  }

  /** Consumes the next value, unless it is longer than `limit`. */
  async valueWithin(limit: number): Promise<Buffer | undefined> {
    if ([COMMA, COLON, CLOSE_BRACE, CLOSE_BRACKET].includes(await this.next())) throw this.damaged();
    for (;;) {
      const end = endOfValue(this.bytes.subarray(0, this.at + limit + 1), this.at);
      if (end >= 0) return this.take(end - this.at);
      if (this.available > limit) return undefined;
      await this.fetchMore();
    }
  }

  async value(): Promise<Buffer> {
    const value = await this.valueWithin(MAX_RECORD_BYTES);
    if (value) return value;
    throw new Error(`the value on line ${this.line} runs over ${MAX_RECORD_BYTES / 2 ** 20} MiB`);
  }

  /** Enters the object or list that comes next. It yields the key or index of each child, which the caller consumes. */
  async *children(): AsyncGenerator<string> {
    const isObject = (await this.next()) === OPEN_BRACE;
    this.at++;
    for (let index = 0; (await this.next()) !== (isObject ? CLOSE_BRACE : CLOSE_BRACKET); index++) {
      if (index > 0) await this.expect(COMMA);
      yield isObject ? await this.key() : String(index);
    }
    this.at++;
  }

  /** Consumes the next item of a list, and the items after it that have been fetched whole. */
  async run(): Promise<Run> {
    const first = await this.value();
    const { bytes } = this;
    const start = this.at - first.length;
    for (let count = 1; ; count++) {
      let at = this.at;
      while (bytes[at] <= SPACE) at++;
      const hasComma = bytes[at++] === COMMA;
      while (bytes[at] <= SPACE) at++;
      const end = hasComma && bytes[at] !== CLOSE_BRACKET ? endOfValue(bytes, at) : -1;
      if (end <= at) return { text: bytes.subarray(start, this.at), count };
      this.at = end;
    }
  }

  private async key(): Promise<string> {
    const text = (await this.next()) === QUOTE ? (await this.value()).toString() : '';
    if (!isJson(text)) throw this.damaged();
    await this.expect(COLON);
    return JSON.parse(text) as string;
  }

  private async expect(byte: number): Promise<void> {
    if ((await this.next()) !== byte) throw this.damaged();
    this.at++;
  }

  private async fetchMore(): Promise<void> {
    if (!(await this.fetch())) throw new Error(`the JSON is cut short, on or after line ${this.line}`);
  }

  private damaged(): Error {
    return new Error(`the JSON is damaged on line ${this.line}`);
  }
}
