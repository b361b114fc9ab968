import { Catalog } from '../../model/catalog/catalog.js';
import { MissingTopicError } from '../../model/ports/log.js';
import type { Services } from '../../model/ports/services.js';
import { readRange } from '../../model/topics/read-range.js';
import { type Reject, rejectKey, rejectsTopic } from '../../model/topics/rejects.js';
import { messageOf } from '../../support/errors.js';

const DEFAULT_LIMIT = 20;
const STEP_OFFSETS = 2000;

export interface RejectsOptions {
  /** The maximum number of rejects to return. The default is 20. */
  limit?: number;
  signal?: AbortSignal;
}

/**
 * Lists the latest rejects of the served generation of one layer or of all layers, oldest first and without repeats.
 */
export async function recentRejects(
  services: Services,
  name: string | undefined,
  options: RejectsOptions,
): Promise<Reject[]> {
  const { limit = DEFAULT_LIMIT, signal } = options;
  const catalog = new Catalog(services.store);
  const layers = name === undefined ? await catalog.layers() : [await catalog.layer(name)];
  const names = new Map(layers.map((layer) => [layer.generation.id, layer.name]));
  const topic = rejectsTopic(services);
  const offsets = await services.log.offsets(topic.name).catch((error: unknown) => {
    if (error instanceof MissingTopicError) return [];
    throw error;
  });

  const newestFirst = new Map<string, Reject>();
  function keep(message: Buffer): void {
    try {
      const reject = topic.decode(message);
      const layer = names.get(reject.generation);
      if (layer !== undefined && newestFirst.size < limit)
        newestFirst.set(rejectKey(reject), { ...reject, layer });
    } catch (error) {
      services.logger.warn(messageOf(error));
    }
  }

  const reader = services.log.openReader(topic.name);
  try {
    for (const [partition, { start, end }] of offsets.entries()) {
      for (let to = end; to > start && newestFirst.size < limit; to -= STEP_OFFSETS) {
        signal?.throwIfAborted();
        const messages = await readRange(reader, { partition, from: Math.max(start, to - STEP_OFFSETS), to });
        messages.reverse().forEach(keep);
      }
    }
  } finally {
    reader.close();
  }
  return [...newestFirst.values()].reverse();
}
