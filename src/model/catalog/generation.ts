import { randomBytes } from 'node:crypto';
import { NEWEST_RULES, type ReadingRules, readingRules } from '../../formats/records/reading-rules.js';
import type { Definition } from '../layer/definition.js';
import { type Layout, newLayout } from '../layer/layout.js';
import type { Store } from '../ports/store.js';
import { Document } from './documents.js';

/** Where a streaming generation's records come from, and where its partials go. */
export interface Stream {
  /** The identity of the log that the generation's offsets refer to. */
  log: string;
  namespace: string;
  /** The start of its consumer groups' names, which a new name for the layer must not change. */
  group: string;
  partitions: number;
  /** Of the source topic. One that is deleted and made again has another, and its offsets start anew. */
  topicId: string;
  /** The first offset that it holds of each source partition. Later partitions start at 0. */
  starts: number[];
  /** The time or offsets that its rebuild was told to start at. */
  from?: string;
}

/** One set of tiles, made by one frozen definition. A layer's name only points to a generation. */
export interface Generation {
  /** Random and never reused. */
  id: string;
  /** The name of its layer. What is stored is the name that it was made for. */
  layer: string;
  createdAt: string;
  definition: Definition;
  /** Absent in format 1. */
  layout?: Layout;
  /** See `rulesOf`. */
  rules?: number;
  /** Absent if it was built from files, or copied. */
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

/** A generation of format 1 stores no number, and has the first rules. */
export function rulesOf({ rules = 1 }: Pick<Generation, 'rules'>): ReadingRules {
  return readingRules(rules);
}

export function startOf({ stream }: StreamingGeneration, partition: number): number {
  return stream.starts.at(partition) ?? 0;
}

export function generationDocument(store: Store, id: string): Document<Generation> {
  return new Document(store, { owner: id, name: 'generation' }, ({ layout }) => layout?.format ?? 1);
}
