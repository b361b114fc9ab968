import type { Rejection } from '../../formats/fields/rejection.js';
import { itemPlaceOf } from '../../formats/records/items.js';
import type { RecordColumns } from '../../formats/records/record-columns.js';
import type { Generation } from '../catalog/generation.js';
import { MessageTooLargeError } from '../ports/log.js';
import type { Services } from '../ports/services.js';
import { type Keyed, SharedTopic } from './shared-topic.js';

/** The most bytes of a rejected record that are kept. As base64, they still fit the topic's limit on message size. */
const KEPT_BYTES = 4 * 2 ** 20;
/** The bytes that are kept if the topic has a lower limit than Tiletide creates it with. */
const FEWEST_KEPT_BYTES = 16 * 1024;

/** See topics/reject.avsc. */
export interface Reject extends Rejection {
  layer: string;
  generation: string;
  topic: string;
  partition: number;
  offset: number;
  size: number;
  bytes: Buffer;
  /** The record's place in its message's list, from 0, if the layer has `source.each`. */
  item?: number;
}

export function rejectsTopic(services: Services): SharedTopic<Reject> {
  return new SharedTopic(services, 'rejects', 'reject.avsc');
}

/**
 * Sends rejects. If one is too large, all are shortened and sent again, so that a bad record cannot stop its layer.
 * Duplicate rejects are allowed.
 */
export async function sendRejects(
  topic: SharedTopic<Reject>,
  rejects: Keyed<Reject>[],
  signal: AbortSignal,
): Promise<void> {
  await topic.send(rejects, signal).catch((error: unknown) => {
    if (!(error instanceof MessageTooLargeError)) throw error;
    const shortened = rejects.map(({ value, ...rest }) => ({
      ...rest,
      value: { ...value, bytes: value.bytes.subarray(0, FEWEST_KEPT_BYTES) },
    }));
    return topic.send(shortened, signal);
  });
}

/** Gives what tells a reject from all others but its own repeats. */
export function rejectKey({
  generation,
  partition,
  offset,
  item,
}: Pick<Reject, 'generation' | 'partition' | 'offset' | 'item'>): string {
  return `${generation}/${partition}/${offset}${item === undefined ? '' : `/${item}`}`;
}

export function rejectOf(
  { layer, id, definition }: Generation,
  partition: number,
  records: RecordColumns,
  index: number,
  rejection: Rejection,
): Keyed<Reject> {
  const { topic } = definition.source;
  const record = records.record(index);
  const offset = records.positions[index];
  const item = itemPlaceOf(records, index);
  // The bytes are copied, so that one reject does not keep a whole fetch in memory.
  const bytes = Buffer.from(record.subarray(0, KEPT_BYTES));
  return {
    key: rejectKey({ generation: id, partition, offset, item }),
    hash: partition,
    value: {
      layer,
      generation: id,
      topic,
      partition,
      offset,
      ...rejection,
      size: record.length,
      bytes,
      item,
    },
  };
}
