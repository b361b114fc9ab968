import type { Rejection } from '../../formats/fields/rejection.js';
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

export function rejectOf(
  { layer, id, definition }: Generation,
  partition: number,
  offset: number,
  record: Buffer,
  rejection: Rejection,
): Keyed<Reject> {
  const { topic } = definition.source;
  // The bytes are copied, so that one reject does not keep a whole fetch in memory.
  const bytes = Buffer.from(record.subarray(0, KEPT_BYTES));
  return {
    key: `${id}/${partition}/${offset}`,
    hash: partition,
    value: { layer, generation: id, topic, partition, offset, ...rejection, size: record.length, bytes },
  };
}
