import type { Rejection } from '../fields/rejection.js';
import type { Encoding } from './encoding.js';
import { RecordColumns } from './record-columns.js';

/** One message whose list gave items. */
export interface ItemParent {
  /** Its index among the messages. */
  index: number;
  /** The values of the layer's `$message` fields. */
  outside: unknown[];
}

/** The items of the lists of some whole messages. Each has its message's position and timestamp. */
export class Items extends RecordColumns {
  /** How each item is read. A message that is rejected whole stands as one record, with its rejection here. */
  readonly encodings: (Encoding | Rejection)[] = [];
  readonly parents: ItemParent[] = [];
  /** Each item's place in its message's list, from 0, or undefined for a whole message. */
  readonly places: (number | undefined)[] = [];
  /** The index of the first message that has not been taken. */
  nextMessage = 0;

  constructor(readonly messages: RecordColumns) {
    super(messages.bytes);
    this.crs = messages.crs;
  }

  add(start: number, end: number, encoding: Encoding | Rejection, parent: ItemParent, place?: number): void {
    const at = this.length;
    this.push(start, end, this.messages.positions[parent.index]);
    this.encodings[at] = encoding;
    this.parents[at] = parent;
    this.places[at] = place;
  }

  /** Copies the messages' timestamps, once all the items have been added. */
  stamp(): void {
    const { times } = this.messages;
    this.times =
      times && Float64Array.from({ length: this.length }, (_, at) => times[this.parents[at].index]);
  }
}

/** Gives a record's place in its message's list, or undefined if it is a whole message. */
export function itemPlaceOf(records: RecordColumns, index: number): number | undefined {
  return records instanceof Items ? records.places[index] : undefined;
}
