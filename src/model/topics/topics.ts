import { readFileSync } from 'node:fs';
import type * as Yaml from 'yaml';
import { loadLibrary } from '../../support/on-demand.js';
import type { Stream, StreamingGeneration } from '../catalog/generation.js';
import { idSettingsOf } from '../layer/definition.js';
import type { TopicSpec } from '../ports/log.js';

/** The topics of which each generation has its own, and those that all the layers of a namespace share. */
export type OwnKind = 'partials' | 'by-id';
export type SharedKind = 'tile-changed' | 'rejects' | 'zone-crossings';

type Kind = 'points' | OwnKind | SharedKind;

type TopicOwner = { id: string; stream: Pick<Stream, 'namespace' | 'partitions'> };

interface TopicSettings {
  partitions: string;
  embeddedBytes?: string;
  config: Record<string, string>;
}

export function readTopicFile(name: string): string {
  return readFileSync(new URL(`../../../topics/${name}`, import.meta.url), 'utf8');
}

let settings: Record<Kind, TopicSettings> | undefined;

function settingsOf(kind: Kind): TopicSettings {
  const { parse } = loadLibrary('yaml') as typeof Yaml;
  // The failsafe schema reads every value as text, which is how Kafka takes its settings.
  settings ??= parse(readTopicFile('topics.yaml'), { schema: 'failsafe' }) as Record<Kind, TopicSettings>;
  return settings[kind];
}

export function defaultPartitions(kind: Kind): number {
  return Number(settingsOf(kind).partitions);
}

function spec(kind: Kind, name: string, partitions = defaultPartitions(kind)): TopicSpec {
  const { config, embeddedBytes } = settingsOf(kind);
  return { name, partitions, config, embeddedBytes: embeddedBytes ? Number(embeddedBytes) : undefined };
}

export function pointsTopic(name: string, partitions?: number): TopicSpec {
  return spec('points', name, partitions);
}

export function ownTopic({ id, stream }: TopicOwner, kind: OwnKind): TopicSpec {
  return spec(kind, `${stream.namespace}.${kind}.${id}`, stream.partitions);
}

export function ownKindsOf({ definition }: StreamingGeneration): OwnKind[] {
  return idSettingsOf(definition) ? ['by-id', 'partials'] : ['partials'];
}

export function partialsTopic(generation: TopicOwner): TopicSpec {
  return ownTopic(generation, 'partials');
}

export function sharedTopic(namespace: string, kind: SharedKind): TopicSpec {
  return spec(kind, `${namespace}.${kind}`);
}

export function groupName({ stream }: StreamingGeneration, role: string): string {
  return `${stream.group}.${role}`;
}
