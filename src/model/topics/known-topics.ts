// An offset is valid only in one topic, and only while the log has not been truncated and written again.
import { OutageError } from '../../support/errors.js';
import { settleAll } from '../../support/retry.js';
import type { StreamingGeneration } from '../catalog/generation.js';
import {
  type Checkpoint,
  type Chunk,
  type Log,
  type LogReader,
  LostRecordsError,
  MissingTopicError,
  OffsetGoneError,
  type ReadOptions,
  type ReadRange,
} from '../ports/log.js';

/** A topic that positions refer to. Another topic of the same name has another id. */
export interface KnownTopic {
  name: string;
  id: string;
}

export function sourceTopic({ definition, stream }: StreamingGeneration): KnownTopic {
  return { name: definition.source.topic, id: stream.topicId };
}

/**
 * Throws a `LostRecordsError` if the topic has been deleted or recreated, or truncated below any of the checkpoints.
 */
export async function checkTopic(
  log: Log,
  { name, id }: KnownTopic,
  checkpoints: Checkpoint[] = [],
): Promise<void> {
  const found = await log.topicId(name).catch((error: unknown) => {
    throw error instanceof MissingTopicError
      ? new LostRecordsError(`${error.message}; rebuild the layer`)
      : error;
  });
  if (found !== id)
    throw new LostRecordsError(`the topic ${name} has been deleted and made again; rebuild the layer`);
  await settleAll(
    checkpoints.map(async (checkpoint) => {
      if (!(await log.wasTruncated(name, checkpoint))) return;
      throw new LostRecordsError(
        `partition ${checkpoint.partition} of ${name} has been truncated below offset ${checkpoint.from}, ` +
          'as by an unclean leader election; rebuild the layer',
      );
    }),
  );
}

/**
 * A reader that throws if its topic has been recreated or truncated, so that its records always follow on from those
 * read before. The bytes of a chunk are valid until the next read.
 */
export class CheckedReader {
  private readonly reader: LogReader;
  private hasRead = false;

  constructor(
    private readonly log: Log,
    private readonly topic: KnownTopic,
  ) {
    this.reader = log.openReader(topic.name, { reusesMemory: true });
  }

  async read(ranges: (ReadRange & Checkpoint)[], options: ReadOptions): Promise<Chunk[]> {
    const { log, topic } = this;
    if (!this.hasRead) await checkTopic(log, topic, ranges);
    this.hasRead = true;
    const chunks = await this.reader.read(ranges, options).catch(async (error: unknown) => {
      // The check may throw an error that names the cause.
      if (error instanceof OffsetGoneError) await checkTopic(log, topic, ranges);
      throw error;
    });
    // A log is truncated only when its leader changes. Checking after the read leaves no gap for a truncation to hide
    // in.
    const hasNewLeader = ({ partition, epoch }: Checkpoint): boolean =>
      chunks.some((chunk) => chunk.partition === partition && chunk.epoch !== epoch);
    if (chunks.length > 0) await checkTopic(log, topic, ranges.filter(hasNewLeader));
    return chunks;
  }

  close(): void {
    this.reader.close();
  }
}

/**
 * A shared topic may be deleted at any moment, and brokers hear of that one by one. No tile depends on what it held, so
 * its absence is an outage, after which it is created again.
 */
export function missingAsOutage(error: unknown): never {
  throw error instanceof MissingTopicError ? new OutageError(error.message) : error;
}
