import type { StreamingGeneration } from '../../model/catalog/generation.js';
import type { Services } from '../../model/ports/services.js';
import { ensureOwnTopic } from '../../model/state/own-topics.js';
import { checkTopic, type KnownTopic } from '../../model/topics/known-topics.js';
import type { OwnKind } from '../../model/topics/topics.js';
import { range } from '../../support/arrays.js';
import { outlastOutages, settleAll } from '../../support/retry.js';

/** Appends to one of a generation's own topics, and throws if that is no longer the topic that it was. */
export class OwnTopicSender {
  private topic?: KnownTopic;

  constructor(
    private readonly services: Services,
    private readonly generation: StreamingGeneration,
    private readonly kind: OwnKind,
    private readonly signal: AbortSignal,
  ) {}

  /** Each of `windows` has a list of messages for every partition. */
  async send(windows: Buffer[][][]): Promise<void> {
    const { services, generation, signal } = this;
    const check = async (): Promise<KnownTopic> => {
      this.topic ??= await ensureOwnTopic(services, generation, this.kind);
      await checkTopic(services.log, this.topic);
      return this.topic;
    };
    const { name } = await outlastOutages(check, { logger: services.logger, signal });
    await settleAll(
      range(generation.stream.partitions).map((partition) => {
        const messages = windows.flatMap((window) => window[partition]).map((value) => ({ value }));
        return services.log.append(name, partition, messages, signal);
      }),
    );
  }
}
