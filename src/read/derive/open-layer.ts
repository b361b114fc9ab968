// Opens stored and derived layers alike. The code for derived layers is loaded only when it is needed.
import type { ServedLayer } from '../../model/catalog/catalog.js';
import type { Generation } from '../../model/catalog/generation.js';
import type { Services } from '../../model/ports/services.js';
import type { Store } from '../../model/ports/store.js';
import type { LayerReader } from '../query/layer-reader.js';
import { type LayerStatus, readStatus } from '../query/status.js';
import { StoredReader } from '../query/stored-reader.js';
import type { Rounds } from './rounds.js';

export async function openLayer(store: Store, generation: Generation, rounds?: Rounds): Promise<LayerReader> {
  const { derive } = generation.definition;
  if (derive === undefined) return StoredReader.open(store, generation);
  return (await import('./derived-reader.js')).openDerived(store, generation, derive, rounds);
}

/** A derived layer's extremes take work, and so are left out unless they are asked for. */
export async function statusOf(
  services: Services,
  layer: ServedLayer,
  { computesExtremes = false } = {},
): Promise<LayerStatus> {
  const { derive } = layer.generation.definition;
  if (derive === undefined) return readStatus(services, layer);
  return (await import('./derived-layers.js')).statusOfDerived(services, layer, derive, computesExtremes);
}
