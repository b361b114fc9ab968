// Finds the items of a list in a JSON message by brackets and quotes alone. Each item is checked when it is read.
import { messageOf } from '../../support/errors.js';
import { missing, type Rejection, undecodable } from '../fields/rejection.js';
import { type AddItem, type Encoding, type ItemFinder, notAList, pathBelow, WHOLE } from './encoding.js';
import { forEachMember, isList, isObject, skipSpace } from './json-structure.js';
import { MAX_NESTING, TOO_DEEP } from './limits.js';

/** The walk through one message. */
class ListWalk {
  hasList = false;
  refusal?: Rejection;
  /** The message without its lists' items, up to `copied`. */
  private readonly outside: Buffer[] = [];
  private copied: number;

  constructor(
    private readonly bytes: Buffer,
    start: number,
    private readonly end: number,
    private readonly wanted: string,
    private readonly add: (start: number, end: number) => void,
  ) {
    this.copied = start;
  }

  visit(start: number, path: string, depth: number): void {
    const { bytes, end } = this;
    if (depth > MAX_NESTING) this.refusal = TOO_DEEP;
    else if (path === '') this.takeList(start);
    else if (isList(bytes, start) && !/^\d+(\.|$)/.test(path)) {
      this.hasList = true;
      forEachMember(bytes, start, end, (at) => this.visit(at, path, depth + 1));
    } else if (isList(bytes, start) || isObject(bytes, start))
      forEachMember(bytes, start, end, (at, _, key) => {
        const rest = pathBelow(path, key());
        if (rest !== undefined) this.visit(at, rest, depth + 1);
      });
  }

  withoutItems(): Buffer {
    return Buffer.concat([...this.outside, this.bytes.subarray(this.copied, this.end)]);
  }

  private takeList(start: number): void {
    const { bytes } = this;
    if (isList(bytes, start)) {
      const after = forEachMember(bytes, start, this.end, this.add);
      this.outside.push(bytes.subarray(this.copied, start + 1));
      this.copied = after - 1;
      this.hasList = true;
    } else if (bytes.toString('latin1', start, start + 4) !== 'null' && this.wanted !== WHOLE)
      this.refusal = notAList(this.wanted, 'in the message');
  }
}

export function jsonItemFinder(path: string, encoding: Encoding): ItemFinder {
  return (bytes: Buffer, start: number, end: number, add: AddItem) => {
    const walk = new ListWalk(bytes, start, end, path, (from, to) => add(from, to, encoding));
    let outside: Buffer;
    let message: unknown;
    try {
      walk.visit(skipSpace(bytes, start, end), path === WHOLE ? '' : path, 0);
      outside = walk.withoutItems();
      message = JSON.parse(outside.toString());
    } catch (error) {
      return undecodable(`not JSON: ${messageOf(error)}`);
    }
    if (walk.refusal || walk.hasList) return walk.refusal ?? outside;
    // Producers send a lone record in place of a list of one, and `publish` sends a collection's features one by one.
    if (path !== WHOLE && !(path === 'features' && isFeature(message))) return missing(path);
    add(start, end, encoding);
    return outside;
  };
}

function isFeature(message: unknown): boolean {
  return (message as { type?: unknown } | null)?.type === 'Feature';
}
