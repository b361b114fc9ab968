// The ids of a generation's own topics are stored, so that a recreated topic is noticed.
import { Document } from '../catalog/documents.js';
import { startOf, type StreamingGeneration } from '../catalog/generation.js';
import type { Services } from '../ports/services.js';
import type { Store } from '../ports/store.js';
import type { KnownTopic } from '../topics/known-topics.js';
import { type OwnKind, ownTopic } from '../topics/topics.js';
import { readCut } from './cut.js';

function topicDocument(store: Store, { id }: StreamingGeneration, kind: OwnKind): Document<KnownTopic> {
  return new Document(store, { owner: id, name: kind });
}

/** Reads the name and id of a topic. Returns undefined until a worker has prepared to run the generation. */
export async function readOwnTopic(
  store: Store,
  generation: StreamingGeneration,
  kind: OwnKind,
): Promise<KnownTopic | undefined> {
  return (await topicDocument(store, generation, kind).read()).value;
}

/** Returns a topic. It is created only if no window has been acknowledged yet, and its id is recorded before it is used. */
export async function ensureOwnTopic(
  { log, store }: Services,
  generation: StreamingGeneration,
  kind: OwnKind,
): Promise<KnownTopic> {
  const known = await readOwnTopic(store, generation, kind);
  if (known) return known;
  const spec = ownTopic(generation, kind);
  const sources = await log.offsets(generation.definition.source.topic);
  const cuts = await Promise.all(sources.map((_, source) => readCut(store, generation, source)));
  // A generation of format 1 may have sent partials without recording the id.
  if (cuts.every(({ from }, source) => from === startOf(generation, source))) await log.ensureTopic(spec);
  const found = { name: spec.name, id: await log.topicId(spec.name) };
  const document = topicDocument(store, generation, kind);
  if (await document.swap(0, found)) return found;
  return (await document.read({ settled: true })).value ?? found;
}
