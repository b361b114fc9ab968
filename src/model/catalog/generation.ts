import { randomBytes } from 'node:crypto';
import { NEWEST_RULES, type ReadingRules, readingRules } from '../../formats/records/reading-rules.js';
import { type Definition, idSettingsOf } from '../layer/definition.js';
import { type Layout, newLayout } from '../layer/layout.js';
import type { Store } from '../ports/store.js';
import { Document } from './documents.js';

/** Where a streaming generation's records come from, and where its partials go. */
export interface Stream {
  /** The identity of the log that the generation's offsets refer to. */
  log: string;
  namespace: string;
  /** The prefix of the generation's consumer groups. It stays the same when the layer is renamed. */
  group: string;
  partitions: number;
  /** The id of the source topic. A recreated topic has a new id, and its offsets start again. */
  topicId: string;
  /** The first offset that the generation includes from each source partition. Partitions added later start at 0. */
  starts: number[];
  /** The time or offsets that the generation's rebuild was told to start at. */
  from?: string;
  /** Where each source partition ended when the generation's rebuild began. What lies before is history. */
  replayedTo?: number[];
}

/** One set of tiles, made by one frozen definition. A layer's name only points to a generation. */
export interface Generation {
  /** A random id that is never reused. */
  id: string;
  /** The name of the layer. The stored document keeps the original name, even after a rename. */
  layer: string;
  createdAt: string;
  definition: Definition;
  /** How the tiles are encoded and grouped. It is absent in format 1. */
  layout?: Layout;
  /** The version of the reading rules. See `rulesOf`. */
  rules?: number;
  /** The stream is absent if the generation was built from files, or copied. */
  stream?: Stream;
}

export interface StreamingGeneration extends Generation {
  stream: Stream;
}

export function newGeneration(
  layer: string,
  definition: Definition,
  layout = newLayout(definition),
): Generation {
  return {
    id: randomBytes(8).toString('hex'),
    layer,
    createdAt: new Date().toISOString(),
    definition,
    layout,
    rules: NEWEST_RULES,
  };
}

export function isStreaming(generation: Generation): generation is StreamingGeneration {
  return generation.stream !== undefined;
}

/** Returns a generation's reading rules. Format 1 stores no version, and uses the first rules. */
export function rulesOf({ rules = 1 }: Pick<Generation, 'rules'>): ReadingRules {
  return readingRules(rules);
}

export function startOf({ stream }: StreamingGeneration, partition: number): number {
  return stream.starts.at(partition) ?? 0;
}

/** Gives the offset at which the first window of partials from a binner, or from a tracker, starts. */
export function firstMarkOf(generation: StreamingGeneration, source: number): number {
  return idSettingsOf(generation.definition) ? 0 : startOf(generation, source);
}

export function generationDocument(store: Store, id: string): Document<Generation> {
  return new Document(store, { owner: id, name: 'generation' }, ({ layout }) => layout?.format ?? 1);
}
