import type { OffsetRange } from '../../model/ports/log.js';
import type { Services } from '../../model/ports/services.js';
import { sum } from '../../support/arrays.js';
import { formatCount } from '../../support/counts.js';
import { UsageError } from '../../support/errors.js';

/** With neither option, a replay starts at the beginning of the topic. */
export interface ReplayOptions {
  /** Start each partition at its first record with a timestamp at or after this time. */
  fromTime?: Date;
  /** The first offset, by partition. A partition that is not named starts at 0. */
  fromOffsets?: Readonly<Partial<Record<number, number>>>;
}

export interface ReplayStart {
  starts: number[];
  /** A description of the requested records that have expired, or undefined if none has. */
  missing?: string;
}

/** Returns a key for the requested start, so that only the same rebuild is resumed. */
export function replayKey({ fromTime, fromOffsets }: ReplayOptions): string | undefined {
  if (fromTime && fromOffsets)
    throw new UsageError('a rebuild starts at a time or at offsets, and not at both');
  if (fromTime && !(fromTime.getTime() >= 0 && fromTime.getTime() <= Date.now()))
    throw new UsageError('the time to start at must lie between 1970 and now');
  return fromTime?.toISOString() ?? (fromOffsets && JSON.stringify(fromOffsets));
}

export async function findStart(
  { log }: Services,
  topic: string,
  { fromTime, fromOffsets = {} }: ReplayOptions,
): Promise<ReplayStart> {
  const offsets = await log.offsets(topic);
  const found = fromTime && (await log.offsetsAt(topic, fromTime.getTime()));
  if (!found) checkOffsets(topic, fromOffsets, offsets);
  // If the oldest retained record is already after the start time, any expired record may have been so too.
  const wanted = offsets.map(({ start }, partition) =>
    found ? (found[partition] > start ? found[partition] : 0) : (fromOffsets[partition] ?? 0),
  );
  const starts = offsets.map(({ start }, partition) => Math.max(start, wanted[partition]));
  const gone = sum(starts) - sum(wanted);
  if (gone === 0) return { starts };
  const all = sum(offsets.map(({ end }) => end)) - sum(wanted);
  const amount = `${formatCount(gone)} of ${formatCount(all)} offsets (${Number(((100 * gone) / all).toPrecision(3))}%)`;
  return {
    starts,
    missing: `retention has removed ${found ? 'up to ' : ''}${amount} to replay from ${topic}`,
  };
}

function checkOffsets(
  topic: string,
  wanted: NonNullable<ReplayOptions['fromOffsets']>,
  offsets: OffsetRange[],
): void {
  for (const [partition, offset = 0] of Object.entries(wanted)) {
    const end = /^\d+$/.test(partition) ? offsets.at(Number(partition))?.end : undefined;
    if (end === undefined)
      throw new UsageError(`${topic} has the partitions 0 to ${offsets.length - 1}, and not ${partition}`);
    if (!(Number.isInteger(offset) && offset >= 0 && offset <= end))
      throw new UsageError(
        `partition ${partition} of ${topic} has the offsets 0 to ${end}, and not ${offset}`,
      );
  }
}
