import { readFileSync } from 'node:fs';
import { parse } from 'yaml';
import type { StreamingGeneration } from '../catalog/generation.js';
import { shapeOf } from '../layer/shape.js';
import type { TopicSpec } from '../ports/log.js';
import { largestBundle } from './partials.js';

type Kind = 'points' | 'partials' | 'tile-changed' | 'rejects';

export function readTopicFile(name: string): string {
  return readFileSync(new URL(`../../topics/${name}`, import.meta.url), 'utf8');
}

// The failsafe schema reads every value as text, which is how Kafka takes its settings.
const SETTINGS = parse(readTopicFile('topics.yaml'), { schema: 'failsafe' }) as Record<
  Kind,
  { partitions: string; config: Record<string, string> }
>;

export const DEFAULT_PARTIALS_PARTITIONS = Number(SETTINGS.partials.partitions);

function spec(kind: Kind, name: string, partitions = Number(SETTINGS[kind].partitions)): TopicSpec {
  return { name, partitions, config: { ...SETTINGS[kind].config } };
}

export function pointsTopic(name: string, partitions?: number): TopicSpec {
  return spec('points', name, partitions);
}

export function partialsTopic({ id, definition, stream }: StreamingGeneration): TopicSpec {
  const topic = spec('partials', `${stream.namespace}.partials.${id}`, stream.partitions);
  topic.config['max.message.bytes'] = String(largestBundle(shapeOf(definition)));
  return topic;
}

export function sharedTopic(namespace: string, kind: 'tile-changed' | 'rejects'): TopicSpec {
  return spec(kind, `${namespace}.${kind}`);
}

export function groupName({ stream }: StreamingGeneration, role: string): string {
  return `${stream.group}.${role}`;
}
