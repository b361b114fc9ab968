// Renames, deletes, prunes and rolls back layers.
import { layerNamesIn, parseExpression } from '../../formats/expression/syntax.js';
import { Catalog, type CatalogEntry, type Slot } from '../../model/catalog/catalog.js';
import { isStreaming } from '../../model/catalog/generation.js';
import { checkLayerName, layerNameIn } from '../../model/layer/names.js';
import type { Services } from '../../model/ports/services.js';
import { readHealth } from '../../model/state/health.js';
import { dropDiscarded } from '../../model/state/lifecycle.js';
import { readProgress } from '../../model/state/progress.js';
import { TiletideError, UsageError } from '../../support/errors.js';

export interface PruneOptions {
  /** Also give up builds and rebuilds that have not finished, which stops any that is running. */
  unfinished?: boolean;
}

/** Refuses a layer that a derived layer names, since that expression would lose its input. */
async function checkUnused(catalog: Catalog, name: string): Promise<void> {
  const layers = await catalog.layers();
  const names = layers.map((layer) => layer.name);
  const users = layers.filter(
    ({
      generation: {
        definition: { derive },
      },
    }) =>
      derive !== undefined &&
      layerNamesIn(parseExpression(derive)).some((written) => layerNameIn(written, names) === name),
  );
  if (users.length > 0)
    throw new UsageError(
      `${name} is an input of ${users.map((layer) => layer.name).join(', ')}; change or delete that first`,
    );
}

export async function renameLayer({ store }: Services, name: string, newName: string): Promise<void> {
  const catalog = new Catalog(store);
  checkLayerName(newName);
  await checkUnused(catalog, name);
  await catalog.rename((await catalog.layer(name)).generation, newName);
}

export async function deleteLayer(services: Services, name: string): Promise<void> {
  await checkUnused(new Catalog(services.store), name);
  await retire(
    services,
    [await new Catalog(services.store).requireEntry(name)],
    ['current', 'next', 'previous'],
  );
}

/** Deletes the previous generation of one layer, or of all layers. Returns the ids of the discarded generations. */
export async function prune(
  services: Services,
  name: string | undefined,
  { unfinished }: PruneOptions,
): Promise<string[]> {
  const catalog = new Catalog(services.store);
  const entries = name === undefined ? await catalog.entries() : [await catalog.requireEntry(name)];
  if (unfinished) await catalog.giveUpAdding(name);
  return retire(services, entries, unfinished ? ['previous', 'next'] : ['previous']);
}

async function retire(services: Services, entries: CatalogEntry[], slots: Slot[]): Promise<string[]> {
  const ids = entries.flatMap((entry) => slots.flatMap((slot) => entry[slot] ?? []));
  await new Catalog(services.store).discard(ids, slots);
  await dropDiscarded(services);
  return ids;
}

/** Serves the previous generation again. Workers then bring it up to date from where it was left. */
export async function rollBack(services: Services, name: string): Promise<void> {
  const catalog = new Catalog(services.store);
  const previous = await catalog.generation(await catalog.requireEntry(name), 'previous');
  if (!previous) throw new TiletideError(`${name} has no previous generation to roll back to`);
  await catalog.rollBackTo(previous);
  if (!isStreaming(previous)) return;
  const { problem, needsRebuild } = await readHealth(
    services,
    previous,
    await readProgress(services.store, previous),
  );
  if (problem && needsRebuild)
    services.logger.warn(`${name} is served as it was left, and cannot catch up: ${problem}`);
}
