// Finds the items of the list at a path.
import { quote } from '../../support/errors.js';
import { missing, type Rejection } from '../fields/rejection.js';
import { type AddItem, type Encoding, type ItemFinder, WHOLE } from '../records/encoding.js';
import { MAX_NESTING, TOO_DEEP } from '../records/limits.js';
import { forEachItem, keyOf, type Spans, spansOfFields } from './spans.js';
import { type Field, itemOf, type Message, stepInto, stepIntoList, stepsIntoMap } from './types.js';
import { RejectedError, rejectionOf } from './wire.js';

export function itemFinderOf(root: Field, path: string, encodingOf: (item: Field) => Encoding): ItemFinder {
  const below = path === WHOLE ? '' : path;
  const fault = faultOf(root, below, path, root.message);
  if (fault) return () => fault;

  const encodings = new Map<Field, Encoding>();
  const encodingOfItems = (list: Field): Encoding => {
    const encoding = encodings.get(list) ?? encodingOf(itemOf(list));
    encodings.set(list, encoding);
    return encoding;
  };
  return (bytes, start, end, add) => {
    try {
      new Search(bytes, path, add, encodingOfItems).single(root, [start, end], below, 0);
      return bytes.subarray(start, end);
    } catch (error) {
      return rejectionOf(error, root);
    }
  };
}

/** Tells why no message of the schema can have a list at the path. `owner` is the message that declares the field. */
function faultOf(
  field: Field,
  rest: string,
  path: string,
  owner: Message | undefined,
): Rejection | undefined {
  const { shape, message } = field;
  if (shape === 'list')
    return rest === '' ? undefined : faultOf(itemOf(field), stepIntoList(rest)?.[1] ?? rest, path, owner);
  if (message?.meaning === 'json') return undefined;
  if (rest === '') return withFields(notAList(path), owner);
  if (!message) return withFields(missing(path), owner);
  if (shape === 'map') {
    const faults = stepsIntoMap(rest).map(([, below]) => faultOf(message.fields[1], below, path, owner));
    return faults.includes(undefined) ? undefined : faults.at(-1);
  }
  const step = stepInto(message, rest);
  return step ? faultOf(step[0], step[1], path, message) : withFields(missing(path), message);
}

function notAList(path: string): Rejection {
  return { reason: 'wrong-type', detail: `${path === WHOLE ? 'the message' : path} is not a list` };
}

function withFields({ reason, detail }: Rejection, message: Message | undefined): Rejection {
  if (!message) return { reason, detail };
  const names = message.fields.map(({ name, shape }) => quote(name) + (shape === 'list' ? ' (a list)' : ''));
  return { reason, detail: `${detail}; ${message.name} has ${names.join(', ') || 'no fields'}` };
}

/** Follows a path through one message. Whatever is absent on the way holds no items. */
class Search {
  constructor(
    private readonly bytes: Buffer,
    private readonly path: string,
    private readonly add: AddItem,
    private readonly encodingOfItems: (list: Field) => Encoding,
  ) {}

  single({ message }: Field, spans: Spans, rest: string, depth: number): void {
    if (!message) throw new RejectedError(notAList(this.path));
    if (depth > MAX_NESTING) throw new RejectedError(TOO_DEEP);
    const found = spansOfFields(message, this.bytes, spans);
    if (message.meaning === 'json') {
      // At most one field is present, and a path does not name it. Its enum stands for null.
      for (const [field, own] of found) if (field.kind !== 'enum') this.field(field, own, rest, depth + 1);
      return;
    }
    const step = stepInto(message, rest);
    if (!step) throw new RejectedError(withFields(notAList(this.path), message));
    this.field(step[0], found.get(step[0]) ?? [], step[1], depth + 1);
  }

  private field(field: Field, spans: Spans, rest: string, depth: number): void {
    if (field.shape === 'list') this.list(field, spans, rest, depth);
    else if (field.shape === 'map' && field.message) this.map(field, field.message, spans, rest, depth);
    else this.single(field, spans, rest, depth);
  }

  private list(list: Field, spans: Spans, rest: string, depth: number): void {
    if (rest === '') {
      const encoding = this.encodingOfItems(list);
      forEachItem(list, this.bytes, spans, (start, end) => this.add(start, end, encoding));
      return;
    }
    const step = stepIntoList(rest);
    let index = 0;
    forEachItem(list, this.bytes, spans, (start, end) => {
      if (!step || step[0] === index++) this.single(list, [start, end], step?.[1] ?? rest, depth);
    });
  }

  private map(map: Field, entry: Message, spans: Spans, rest: string, depth: number): void {
    if (rest === '') throw new RejectedError(notAList(this.path));
    const { bytes } = this;
    const value = entry.fields[1];
    const entries = new Map<string, Spans>();
    forEachItem(map, bytes, spans, (start, end) =>
      entries.set(keyOf(entry, bytes, start, end), [start, end]),
    );
    for (const [key, below] of stepsIntoMap(rest)) {
      const own = entries.get(key);
      if (!own) continue;
      this.single(value, spansOfFields(entry, bytes, own).get(value) ?? [], below, depth);
      return;
    }
  }
}
