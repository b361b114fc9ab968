import { CLOSE_BRACKET, COLON, COMMA, endOfValue, OPEN_BRACKET } from '../records/json-structure.js';
import type { RecordColumns } from '../records/record-columns.js';
import { countLines, endsLine, QUOTE, SPACE, type Splitter } from './splitter.js';

/** The container of the records: none, an array, or the `features` of a GeoJSON collection. */
export type JsonContainer = 'none' | 'array' | 'features';

/** Splits consecutive JSON values, starting just inside their container. The values are parsed later, one by one. */
export class JsonSplitter implements Splitter {
  /** Once the container has closed, this is the text of an empty one with all that follows it. */
  outside = '';

  constructor(
    public line: number,
    readonly container: JsonContainer,
  ) {}

  split(records: RecordColumns, atEnd: boolean): number {
    const { bytes } = records;
    for (let at = 0; ;) {
      for (; at < bytes.length && (bytes[at] <= SPACE || bytes[at] === COMMA); at++) {
        if (at + 1 === bytes.length && !atEnd) return at;
        if (endsLine(bytes, at)) this.line++;
      }
      if (bytes[at] === CLOSE_BRACKET && this.container !== 'none') {
        if (atEnd) this.checkRest(bytes.toString('utf8', at + 1));
        return at;
      }
      const end = endOfValue(bytes, at);
      if (end < 0) {
        const complete = at === bytes.length && this.container === 'none';
        if (atEnd && !complete) throw new Error(`the JSON is cut short, on or after line ${this.line}`);
        return at;
      }
      records.push(at, end, this.line);
      this.line += countLines(bytes, at, end);
      at = end;
    }
  }

  /** Throws unless the container ends properly, since any other text could hold records that would be lost. */
  private checkRest(rest: string): void {
    this.outside = (this.container === 'array' ? '[]' : '{"features":[]') + rest;
    if (isJson(this.outside)) return;
    throw new Error(`the JSON does not end properly after the list that closes on line ${this.line}`);
  }
}

export function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

export function skipPunctuation(bytes: Buffer, from: number): number {
  let at = from;
  while (bytes[at] <= SPACE || bytes[at] === COMMA || bytes[at] === COLON) at++;
  return at;
}

/** Finds the position just inside the `features` array of the object that opens at `start`, if it has that array. */
export function startOfFeatures(bytes: Buffer, start: number): number | undefined {
  for (let key = skipPunctuation(bytes, start + 1); bytes[key] === QUOTE;) {
    const keyEnd = endOfValue(bytes, key);
    if (keyEnd < 0) break;
    const value = skipPunctuation(bytes, keyEnd);
    if (bytes.toString('latin1', key, keyEnd) === '"features"' && bytes[value] === OPEN_BRACKET)
      return value + 1;
    const valueEnd = endOfValue(bytes, value);
    if (valueEnd < 0) break;
    key = skipPunctuation(bytes, valueEnd);
  }
  return undefined;
}
