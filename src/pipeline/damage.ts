// Damage stops every worker that meets it, so it is stored where `status` finds it.
import { Document } from '../catalog/documents.js';
import type { Store } from '../ports/store.js';

function damageDocument(store: Store, generation: string): Document<{ message: string | null }> {
  return new Document(store, generation, 'damage');
}

export async function readDamage(store: Store, generation: string): Promise<string | null> {
  return (await damageDocument(store, generation).read()).value?.message ?? null;
}

/** Null when a worker tries again. */
export async function recordDamage(store: Store, generation: string, message: string | null): Promise<void> {
  const document = damageDocument(store, generation);
  const { version, value } = await document.read();
  if ((value?.message ?? null) !== message) await document.put(version + 1, { message });
}
