import type { Rejection } from '../../formats/fields/rejection.js';
import type { Generation } from '../catalog/generation.js';
import { MessageTooLargeError } from '../ports/log.js';
import type { Services } from '../ports/services.js';
import { type Keyed, SharedTopic } from './shared-topic.js';

/** As base64, this much still fits the topic's limit on a message. */
const KEPT_BYTES = 4 * 2 ** 20;
/** This much is kept where the topic has a lower limit than we give it. */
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

/** A bad record must not stop its layer by being too large to report. Rejects may repeat, so all are sent again. */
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
  // A copy, so that one reject does not keep a whole fetch in memory.
  const bytes = Buffer.from(record.subarray(0, KEPT_BYTES));
  return {
    key: `${id}/${partition}/${offset}`,
    hash: partition,
    value: { layer, generation: id, topic, partition, offset, ...rejection, size: record.length, bytes },
  };
}
