// The actions of the commands that administer the log and the store.
import type { LogSize } from '../../model/ports/log.js';
import { counted } from '../../support/counts.js';
import { TiletideError, UsageError } from '../../support/errors.js';
import type { Tiletide } from '../library/tiletide.js';
import type { Context } from './context.js';
import { diagnosisText, topicsTable } from './operation-text.js';
import { print, printJson } from './terminal.js';

export async function doctor(
  { tiletide }: Context,
  { topic, json }: { topic?: string[]; json?: boolean },
): Promise<void> {
  const diagnosis = await tiletide.doctor({ topics: topic });
  if (json) printJson(diagnosis);
  else print(diagnosisText(diagnosis));
  const problems = diagnosis.findings.filter(({ level }) => level === 'problem');
  if (!diagnosis.ok) throw new TiletideError(`found ${counted(problems.length, 'problem')}`);
}

export async function datacenter({ tiletide }: Context, flags: { takeOver?: boolean }): Promise<void> {
  const { writers, local } = await tiletide.datacenters(flags);
  print(
    `${writers === null ? 'Nothing has been written yet' : `Writers use ${writers}`}, and this process uses ${local}.`,
  );
}

async function embeddedLogSize(tiletide: Tiletide): Promise<LogSize> {
  const size = await tiletide.logSize();
  if (!size) throw new UsageError("this lists the embedded log; on Kafka, use Kafka's own tools");
  return size;
}

export async function listTopics({ tiletide }: Context, { json }: { json?: boolean }): Promise<void> {
  const size = await embeddedLogSize(tiletide);
  if (json) printJson(size);
  else print(topicsTable(size));
}

export async function limitTopic(
  { tiletide }: Context,
  topic: string,
  { size, age }: { size?: number | 'none'; age?: number | 'none' },
): Promise<void> {
  if (size === undefined && age === undefined) throw new UsageError('expected --size, --age or both');
  await tiletide.limitTopic(topic, {
    maxBytes: size === 'none' ? null : size,
    maxAgeMs: age === 'none' ? null : age,
  });
  const { bytes, topics } = await embeddedLogSize(tiletide);
  print(topicsTable({ bytes, topics: topics.filter((each) => each.topic === topic) }));
}
