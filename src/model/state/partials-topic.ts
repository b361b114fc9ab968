// The id of a generation's partials topic is stored, so that a recreated topic is noticed.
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

/** Reads the name and id of the partials topic. Returns undefined until a worker has prepared to run the generation. */
export async function readPartialsTopic(
  store: Store,
  generation: StreamingGeneration,
): Promise<KnownTopic | undefined> {
  return (await partialsDocument(store, generation).read()).value;
}

/**
 * Returns the partials topic. The topic is created only if no window has been acknowledged yet, and its id is recorded
 * before it is used.
 */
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
