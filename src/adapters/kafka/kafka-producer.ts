import pLimit, { type LimitFunction } from 'p-limit';
import { type Message, MessageTooLargeError } from '../../model/ports/log.js';
import { entryOf } from '../../support/arrays.js';
import { messageOf } from '../../support/errors.js';
import { outlastOutages, type RetryOptions } from '../../support/retry.js';
import { encodeBatch, type ProducerStamp, splitIntoBatches } from '../batches/record-batch.js';
import type { KafkaClient } from './kafka-client.js';
import { faultType } from './kafka-fault.js';
import { createErrorFromCode, sendRaw } from './kafkajs-internals.js';
import { produceErrorCode, produceRequest } from './wire.js';

const DUPLICATE_SEQUENCE_NUMBER = 46;
/** The errors of a broker that has forgotten this producer, as when its records have been trimmed. */
const FORGOTTEN = ['UNKNOWN_PRODUCER_ID', 'OUT_OF_ORDER_SEQUENCE_NUMBER'];
const TOO_LARGE = ['MESSAGE_TOO_LARGE', 'RECORD_LIST_TOO_LARGE'];

interface PartitionWriter {
  readonly inTurn: LimitFunction;
  /**
   * The stamp for the next batch. It is undefined while a batch's outcome is unknown, since that batch's sequence
   * numbers must not be used again.
   */
  stamp?: ProducerStamp;
}

/** An idempotent producer with one batch in flight for each partition, so a retry never duplicates or reorders. */
export class KafkaProducer {
  private readonly writers = new Map<string, PartitionWriter>();

  constructor(private readonly client: KafkaClient) {}

  append(topic: string, partition: number, messages: Message[], retryOptions: RetryOptions): Promise<void> {
    const writer = entryOf(this.writers, `${topic}/${partition}`, () => ({ inTurn: pLimit(1) }));
    const sendOrSplit = async (batch: Message[]): Promise<void> => {
      retryOptions.signal?.throwIfAborted();
      const used = writer.stamp !== undefined;
      try {
        await this.send(writer, topic, partition, batch, retryOptions);
      } catch (error) {
        const fault = faultType(error) ?? '';
        if (used && FORGOTTEN.includes(fault)) return sendOrSplit(batch);
        if (!TOO_LARGE.includes(fault)) throw error;
        if (batch.length === 1)
          throw new MessageTooLargeError(
            `a message is over the max.message.bytes of ${topic}: ${messageOf(error)}`,
          );
        // The topic has a lower limit than usual.
        const half = Math.ceil(batch.length / 2);
        await sendOrSplit(batch.slice(0, half));
        await sendOrSplit(batch.slice(half));
      }
    };
    return writer.inTurn(async () => {
      for (const batch of splitIntoBatches(messages)) await sendOrSplit(batch);
    });
  }

  private async send(
    writer: PartitionWriter,
    topic: string,
    partition: number,
    batch: Message[],
    retryOptions: RetryOptions,
  ): Promise<void> {
    const stamp = writer.stamp ?? (await outlastOutages(() => this.newStamp(), retryOptions));
    writer.stamp = undefined;
    const request = produceRequest(topic, partition, encodeBatch(batch, 0, stamp));
    const attempt = (): Promise<void> =>
      this.client.request(async (session) => {
        const code = produceErrorCode(await sendRaw(await session.leaderOf(topic, partition), request));
        if (code !== 0 && code !== DUPLICATE_SEQUENCE_NUMBER) throw createErrorFromCode(code);
      });
    await outlastOutages(attempt, retryOptions);
    writer.stamp = { ...stamp, sequence: (stamp.sequence + batch.length) % 2 ** 31 };
  }

  private newStamp(): Promise<ProducerStamp> {
    return this.client.request(async (session) => {
      const broker = await session.anyBroker();
      const { producerId, producerEpoch } = await broker.initProducerId({
        transactionalId: null,
        transactionTimeout: 0,
      });
      return { id: BigInt(producerId), epoch: producerEpoch, sequence: 0 };
    });
  }
}
