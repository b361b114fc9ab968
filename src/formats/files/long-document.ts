// Walks a JSON document that is too long to hold, and sets the items of one list apart from what lies outside it.
import { quote } from '../../support/errors.js';
import { pathBelow, WHOLE } from '../records/encoding.js';
import { OPEN_BRACE, OPEN_BRACKET } from '../records/json-structure.js';
import { MAX_NESTING, MAX_RECORD_BYTES } from '../records/limits.js';
import type { JsonCursor, Run } from './json-cursor.js';

/** Every part repeats what lies outside the list, so beyond this size only the fields that are read are kept. */
const OUTSIDE_BYTES = 2 ** 18;
/** A value that is passed over is taken in steps if it is longer than this. */
const SKIPPED_BYTES = 2 ** 16;

const opensContainer = (byte: number): boolean => byte === OPEN_BRACE || byte === OPEN_BRACKET;
const startsWithNumber = (path: string): boolean => /^\d+(\.|$)/.test(path);

export class LongDocument {
  private readonly before: Buffer[] = [];
  private readonly after: Buffer[] = [];
  private keptBytes = 0;
  /** The closing brackets of the containers that are open, from the outermost. */
  private readonly closers: string[] = [];
  private isListFound = false;
  /** The brackets that close the document if it is broken off within the list. */
  private earlyEnd?: Buffer;

  /** `fields` are the paths that will be read from outside the list. */
  constructor(
    private readonly cursor: JsonCursor,
    private readonly each: string,
    private readonly fields: readonly string[],
  ) {}

  /** Consumes the document, and yields the items of its list. */
  async *runs(): AsyncGenerator<Run> {
    const { line } = this.cursor;
    yield* this.walk(this.each === WHOLE ? '' : this.each, this.fields);
    if (!this.isListFound) throw new Error(`the document on line ${line} has no list at ${quote(this.each)}`);
    this.earlyEnd = undefined;
  }

  /** Returns the text before and after the items. Until `runs` has ended, only brackets come after them. */
  frame(): [Buffer, Buffer] {
    return [Buffer.concat(this.before), this.earlyEnd ?? Buffer.concat(this.after)];
  }

  private keep(text: Buffer | string): void {
    this.keptBytes += text.length;
    if (this.keptBytes > MAX_RECORD_BYTES / 2)
      throw new Error(`the fields that are read outside the list run over ${MAX_RECORD_BYTES / 2 ** 21} MiB`);
    (this.isListFound ? this.after : this.before).push(Buffer.from(text));
  }

  /** Consumes a value outside the list. `path` leads from it to the list, and `fields` to what is read from it. */
  private async *walk(path: string | undefined, fields: readonly string[]): AsyncGenerator<Run> {
    const { cursor } = this;
    const first = await cursor.next();
    const isList = first === OPEN_BRACKET;
    if (isList && path !== undefined && !startsWithNumber(path)) yield* this.cut(path, fields);
    else if (!opensContainer(first) || fields.includes('')) this.keep(await cursor.value());
    else yield* this.walkChildren(isList, path, fields);
  }

  private async *walkChildren(
    isList: boolean,
    path: string | undefined,
    fields: readonly string[],
  ): AsyncGenerator<Run> {
    const { cursor, closers } = this;
    this.checkDepth(closers.push(isList ? ']' : '}'));
    this.keep(isList ? '[' : '{');
    let comma = '';
    for await (const key of cursor.children()) {
      const innerPath = path === undefined || this.isListFound ? undefined : pathBelow(path, key);
      const innerFields = fields.flatMap((field) => pathBelow(field, key) ?? []);
      const label = comma + (isList ? '' : `${JSON.stringify(key)}:`);
      if (innerPath !== undefined || innerFields.length > 0) {
        this.keep(label);
        yield* this.walk(innerPath, innerFields);
      } else {
        const value = await cursor.valueWithin(Math.max(0, OUTSIDE_BYTES - this.keptBytes));
        if (!value) await this.skip(closers.length);
        // In a list, an item that is left out must hold its place if a later one is picked by its number.
        const holdsPlace = isList && [path ?? '', ...fields].some((other) => parseInt(other) > Number(key));
        if (!value && !holdsPlace) continue;
        this.keep(label);
        this.keep(value ?? 'null');
      }
      comma = ',';
    }
    this.keep(closers.pop() ?? '');
  }

  /** Consumes the outermost list on the path. If the path goes on, the items of all its inner lists become one list. */
  private async *cut(path: string, fields: readonly string[]): AsyncGenerator<Run> {
    if (fields.length > 0)
      throw new Error('a field under $message lies within the list, which is too long to be read that way');
    // A key may hold dots, so one key stands for the rest of the path.
    this.keep(path === '' ? '[' : `[{${JSON.stringify(path)}:[`);
    const closer = path === '' ? ']' : ']}]';
    this.isListFound = true;
    this.earlyEnd = Buffer.from(closer + [...this.closers].reverse().join(''));
    yield* this.items(path, this.closers.length);
    this.keep(closer);
  }

  /** Consumes a value within the outermost list, and yields the items that the path leads to. */
  private async *items(path: string, depth: number): AsyncGenerator<Run> {
    const { cursor } = this;
    this.checkDepth(depth);
    const first = await cursor.next();
    if (path === '' && first !== OPEN_BRACKET) {
      if ((await cursor.valueWithin('null'.length))?.toString() === 'null') return;
      throw new Error(`${quote(this.each)} is not a list on line ${cursor.line}`);
    }
    if (!opensContainer(first)) return this.skip(depth);
    const passesThrough = first === OPEN_BRACKET && !startsWithNumber(path);
    for await (const key of cursor.children()) {
      const innerPath = passesThrough ? path : pathBelow(path, key);
      if (path === '') yield await cursor.run();
      else if (innerPath === undefined) await this.skip(depth + 1);
      else yield* this.items(innerPath, depth + 1);
    }
  }

  private async skip(depth: number): Promise<void> {
    const { cursor } = this;
    this.checkDepth(depth);
    if (!opensContainer(await cursor.next())) await cursor.value();
    else if (!(await cursor.valueWithin(SKIPPED_BYTES))) {
      const children = cursor.children();
      while (!(await children.next()).done) await this.skip(depth + 1);
    }
  }

  private checkDepth(depth: number): void {
    if (depth > MAX_NESTING) throw new Error(`line ${this.cursor.line} nests deeper than ${MAX_NESTING}`);
  }
}
