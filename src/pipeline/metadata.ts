import { Document } from '../catalog/documents.js';
import type { Store } from '../ports/store.js';
import type { Tally } from '../records/tally.js';

export interface Metadata {
  /** The encoded `Summary` of each level that has a tile, in base64. */
  levels: Partial<Record<number, string>>;
  /** Of a streaming generation: it reflects every tile-changed event below these offsets. */
  events?: number[];
  /** Of a generation built from files. A streaming one has its tallies in the mergers' positions. */
  tally?: Tally;
}

export function metadataDocument(store: Store, generation: string): Document<Metadata> {
  return new Document(store, generation, 'metadata');
}

export function levelsOf(summaries: Map<number, Buffer>): Metadata['levels'] {
  return Object.fromEntries([...summaries].map(([z, summary]) => [z, summary.toString('base64')]));
}
