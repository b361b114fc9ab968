import { checkTopicName } from '../../model/layer/names.js';
import type { Message } from '../../model/ports/log.js';
import type { Services } from '../../model/ports/services.js';
import { pointsTopic } from '../../model/topics/topics.js';
import { range } from '../../support/arrays.js';
import { UsageError } from '../../support/errors.js';
import { settleAll, sleep } from '../../support/retry.js';

/** This limit stays under the megabyte that a broker accepts by default, with room for the batch around a message. */
export const MAX_MESSAGE_BYTES = 1_000_000;

const SEND_INTERVAL_MS = 20;
/** Encoding more values at once would hold up a server's other requests. */
const MOST_PER_SEND = 65_536;

export interface PublisherOptions {
  /** The number of partitions, if the topic has to be created. */
  partitions?: number;
  /** The number of records to send each second. By default they are sent as fast as possible. */
  rate?: number;
  signal?: AbortSignal;
}

/** Spreads values evenly over the partitions of a topic of points. */
export class Publisher {
  sent = 0;
  private nextPartition: number;
  /** The time at which the next record is due, at the given rate. */
  private paidUntil = 0;

  private constructor(
    private readonly services: Services,
    private readonly topic: string,
    private readonly partitions: number,
    private readonly options: PublisherOptions,
  ) {
    this.nextPartition = Math.floor(Math.random() * partitions);
  }

  static async open(services: Services, topic: string, options: PublisherOptions): Promise<Publisher> {
    checkTopicName(topic);
    if (isOwnTopic(topic))
      throw new UsageError(
        `${topic} is named like one of Tiletide's or Kafka's own topics, and takes no points`,
      );
    return new Publisher(
      services,
      topic,
      await services.log.ensureTopic(pointsTopic(topic, options.partitions)),
      options,
    );
  }

  /** Returns once the values are durable. */
  async send(values: Message['value'][], onSent?: () => void): Promise<void> {
    const { rate, signal } = this.options;
    for (let first = 0; first < values.length;) {
      const some = values.slice(
        first,
        first + Math.min(MOST_PER_SEND, rate ? await this.allowance(rate) : Infinity),
      );
      signal?.throwIfAborted();
      await this.spread(some);
      first += some.length;
      this.paidUntil += rate ? (some.length * 1000) / rate : 0;
      onSent?.();
    }
  }

  /** Waits until a record is due, and returns how many are due. A slow send enlarges the next, which keeps the rate. */
  private async allowance(rate: number): Promise<number> {
    // After a stall, at most one second of records is made up, to avoid a flood.
    this.paidUntil = Math.max(this.paidUntil, performance.now() - (this.sent === 0 ? 0 : 1000));
    if (this.paidUntil > performance.now())
      await sleep(this.paidUntil - performance.now(), this.options.signal);
    return Math.max(1, Math.ceil(((performance.now() + SEND_INTERVAL_MS - this.paidUntil) * rate) / 1000));
  }

  private async spread(values: Message['value'][]): Promise<void> {
    const share = Math.ceil(values.length / this.partitions);
    await settleAll(
      range(Math.ceil(values.length / share)).map(async (part) => {
        const messages = values.slice(part * share, (part + 1) * share).map((value) => ({ value }));
        await this.services.log.append(
          this.topic,
          this.nextPartition++ % this.partitions,
          messages,
          this.options.signal,
        );
        this.sent += messages.length;
      }),
    );
  }
}

function isOwnTopic(topic: string): boolean {
  return /^__|\.(tile-changed|rejects|partials\.[0-9a-f]{16})$/.test(topic);
}
