import type { Diagnosis } from '../../commands/admin/doctor.js';
import { DAY_MS, HOUR_MS } from '../../core/time/duration.js';
import type { LogSize } from '../../model/ports/log.js';
import { groupBy, sum } from '../../support/arrays.js';
import { formatBytes } from '../../support/counts.js';
import { table } from './status-text.js';

const AGE_UNITS = Object.entries({ d: DAY_MS, h: HOUR_MS, m: 60_000, s: 1000 });
const LEVEL_WIDTH = 9;

export function diagnosisText({ findings }: Diagnosis): string {
  const sections = [...groupBy(findings, ({ service }) => service)].map(([service, some]) => [
    service,
    ...some.flatMap(({ level, message, advice }) => [
      `  ${level.padEnd(LEVEL_WIDTH)}${message}`,
      ...(advice === null ? [] : [`  ${' '.repeat(LEVEL_WIDTH)}→ ${advice}`]),
    ]),
  ]);
  return sections.map((lines) => lines.join('\n')).join('\n\n');
}

function formatAge(ms: number): string {
  const [unit, length] = AGE_UNITS.find(([, each]) => ms % each === 0) ?? ['ms', 1];
  return `${ms / length}${unit}`;
}

export function topicsTable({ bytes, topics }: LogSize): string {
  const rows = topics.map(({ topic, bytes, maxBytes, maxAgeMs }) => [
    topic,
    formatBytes(bytes),
    maxBytes === null ? 'none' : formatBytes(maxBytes),
    maxAgeMs === null ? 'none' : formatAge(maxAgeMs),
  ]);
  return `${table([['topic', 'size', 'size limit', 'age limit'], ...rows])}\nThe embedded log takes ${formatBytes(bytes)} on disk.`;
}

/** Describes the log's size: the size of each given source topic, and the total of the other topics. */
export function logSizeLine({ bytes, topics }: LogSize, sources: string[]): string {
  const named = topics.filter(({ topic }) => sources.includes(topic));
  const rest = sum(topics.filter((each) => !named.includes(each)).map((each) => each.bytes));
  const parts = [
    ...named.map((each) => `${each.topic} ${formatBytes(each.bytes)}`),
    `other topics ${formatBytes(rest)}`,
  ];
  return `The embedded log takes ${formatBytes(bytes)} on disk: ${parts.join(', ')}`;
}
