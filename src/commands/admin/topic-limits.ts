import type { TopicLimits } from '../../model/ports/log.js';
import type { Services } from '../../model/ports/services.js';
import { UsageError } from '../../support/errors.js';

export async function limitTopic(
  { log: { retention } }: Services,
  topic: string,
  limits: Partial<TopicLimits>,
): Promise<void> {
  if (!retention)
    throw new UsageError(
      "only the embedded log has such limits; on Kafka, set the topic's retention.bytes or retention.ms",
    );
  for (const name of ['maxBytes', 'maxAgeMs'] as const) {
    const limit = limits[name] ?? 1;
    if (!Number.isSafeInteger(limit) || limit < 1)
      throw new UsageError(`${name} is ${limit}; expected a whole number above 0, or null for no limit`);
  }
  if (/\.partials\.[0-9a-f]{16}$/.test(topic))
    throw new UsageError(
      `${topic} holds partials, which must stay until they are merged; workers trim it themselves`,
    );
  await retention.limit(topic, limits);
}
