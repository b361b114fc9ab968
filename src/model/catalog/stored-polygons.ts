// A generation's polygons are stored in its documents, so that other processes do not need the file.
import { knownPolygons, packedPolygons, rememberPacked } from '../../core/zones/zones-outline.js';
import { range } from '../../support/arrays.js';
import { CorruptDataError } from '../../support/errors.js';
import type { Store } from '../ports/store.js';
import { Document } from './documents.js';
import type { Generation } from './generation.js';

const PART_BYTES = 512 * 1024;

function partDocument(
  store: Store,
  generation: string,
  part: number,
): Document<{ parts: number; base64: string }> {
  return new Document(store, { owner: generation, name: `zones/${part}` });
}

export async function storePolygons(store: Store, { id, definition }: Generation): Promise<void> {
  const packed = packedPolygons(definition.zones);
  if (!packed) return;
  const parts = Math.ceil(packed.length / PART_BYTES);
  for (const part of range(parts)) {
    const base64 = packed.toString('base64', part * PART_BYTES, (part + 1) * PART_BYTES);
    await partDocument(store, id, part).put(1, { parts, base64 });
  }
}

/**
 * Loads a generation's polygons, if it has any, into this process. Returns false if they are missing, as they are while
 * the generation is being deleted.
 */
export async function loadPolygons(
  store: Store,
  { id, layer, definition: { zones } }: Generation,
): Promise<boolean> {
  if (!zones || !('digest' in zones) || knownPolygons(zones.digest)) return true;
  const pieces: Buffer[] = [];
  for (let parts = 1; pieces.length < parts;) {
    const { value } = await partDocument(store, id, pieces.length).read();
    if (!value) return false;
    parts = value.parts;
    pieces.push(Buffer.from(value.base64, 'base64'));
  }
  // Damage is detected below, where no polygons match the digest.
  await rememberPacked(Buffer.concat(pieces)).catch(() => undefined);
  if (knownPolygons(zones.digest)) return true;
  throw new CorruptDataError(
    `the stored polygons of ${layer} are damaged; build or rebuild it from its layer file`,
  );
}
