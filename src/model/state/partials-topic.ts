// The id of a generation's partials topic is stored, so that a topic which was made again is noticed.
import { Document } from '../catalog/documents.js';
import { startOf, type StreamingGeneration } from '../catalog/generation.js';
import type { Services } from '../ports/services.js';
import type { Store } from '../ports/store.js';
import type { KnownTopic } from '../topics/known-topics.js';
import { partialsTopic } from '../topics/topics.js';
import { readCut } from './cut.js';

function partialsDocument(store: Store, { id }: StreamingGeneration): Document<KnownTopic> {
  return new Document(store, { owner: id, name: 'partials' });
}

/** Undefined until a worker has prepared to run the generation. */
export async function readPartialsTopic(
  store: Store,
  generation: StreamingGeneration,
): Promise<KnownTopic | undefined> {
  return (await partialsDocument(store, generation).read()).value;
}

/** Creates the topic only while nothing relies on it, and records its id before anything does. */
export async function ensurePartialsTopic(
  { log, store }: Services,
  generation: StreamingGeneration,
): Promise<KnownTopic> {
  const known = await readPartialsTopic(store, generation);
  if (known) return known;
  const spec = partialsTopic(generation);
  const sources = await log.offsets(generation.definition.source.topic);
  const cuts = await Promise.all(sources.map((_, source) => readCut(store, generation, source)));
  // A generation of format 1 may have sent partials without recording the id.
  if (cuts.every(({ from }, source) => from === startOf(generation, source))) await log.ensureTopic(spec);
  const found = { name: spec.name, id: await log.topicId(spec.name) };
  const document = partialsDocument(store, generation);
  if (await document.swap(0, found)) return found;
  return (await document.read({ settled: true })).value ?? found;
}
