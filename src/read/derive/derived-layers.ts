// Derived layers in the catalog. Their generations have an expression and no tiles.
import { Catalog, type ServedLayer } from '../../model/catalog/catalog.js';
import { newGeneration } from '../../model/catalog/generation.js';
import type { Layer } from '../../model/layer/definition.js';
import type { Services } from '../../model/ports/services.js';
import { type Health, LAYER_STATES } from '../../model/state/health.js';
import { serveOnceFilled } from '../../model/state/lifecycle.js';
import { sum } from '../../support/arrays.js';
import { UsageError } from '../../support/errors.js';
import type { LayerReader } from '../query/layer-reader.js';
import { type LayerStatus, readStatus } from '../query/status.js';
import { withExtremes } from './derived-extremes.js';
import { DerivationError, openDerived } from './derived-reader.js';

/** Adds or updates a derived layer. A changed expression takes effect at once, since there is nothing to rebuild. */
export async function addDerived(
  services: Services,
  { name, description, definition }: Layer,
  derive: string,
): Promise<string> {
  const catalog = new Catalog(services.store);
  const before = await catalog.generation(await catalog.entry(name), 'current');
  if (before && before.definition.derive === undefined)
    throw new UsageError(
      `${name} exists already, and has tiles of its own; delete it first, or choose another name`,
    );
  const unchecked = newGeneration(name, { ...definition, projection: { type: 'webmercator' } });
  const reader = await openDerived(services.store, unchecked, derive);
  if (before?.definition.derive === derive) {
    await catalog.describe(name, description);
    return name;
  }
  const generation = { ...unchecked, definition: reader.generation.definition };
  return serveOnceFilled(services, generation, { description, replace: true }, () =>
    catalog.prepare(generation),
  );
}

/**
 * Reports a derived layer's status, whose counts and lag are the sums over its inputs. The levels have no extremes,
 * since no tile is stored.
 */
export async function derivedStatus(
  services: Services,
  layer: ServedLayer,
  reader: LayerReader,
  withLag = true,
): Promise<LayerStatus> {
  const sources = await Promise.all(
    reader.sources.map(({ generation, metadata }) =>
      readStatus(services, { name: generation.layer, description: '', generation }, { metadata, withLag }),
    ),
  );
  const own = await readStatus(
    services,
    { ...layer, generation: reader.generation },
    { metadata: { levels: {} } },
  );
  return {
    ...own,
    streaming: sources.some(({ streaming }) => streaming),
    accepted: sum(sources.map(({ accepted }) => accepted)),
    ...combinedHealth(sources),
    ...(reader.dimensions.length > 0 && { dimensions: combinedDimensions(sources) }),
    ...(reader.time && { time: sources.find(({ time }) => time !== undefined)?.time }),
  };
}

/** Of the inputs that share a dimension, one that has overflowed stands for all, or else the one with the most values. */
function combinedDimensions(sources: LayerStatus[]): LayerStatus['dimensions'] {
  const entries = sources.flatMap(({ dimensions = {} }) => Object.entries(dimensions));
  return Object.fromEntries(
    entries.sort(([, a], [, b]) => Number(a.overflowed) - Number(b.overflowed) || a.values - b.values),
  );
}

/** Combines the health of the inputs. A derived layer is as healthy as its worst input. */
function combinedHealth(sources: LayerStatus[]): Health {
  const isKnown = sources.every(({ lag }) => lag !== null);
  const stopped = sources.find(({ problem }) => problem !== null);
  return {
    state: LAYER_STATES.findLast((state) => sources.some((source) => source.state === state)) ?? 'static',
    lag: isKnown ? sum(sources.map(({ lag }) => lag ?? 0)) : null,
    lagSeconds: isKnown ? Math.max(0, ...sources.map(({ lagSeconds }) => lagSeconds ?? 0)) : null,
    uncommitted: sum(sources.map(({ uncommitted }) => uncommitted)),
    missingRoles: [...new Set(sources.flatMap(({ missingRoles }) => missingRoles))],
    outage: sources.find(({ outage }) => outage !== null)?.outage ?? null,
    problem: stopped ? `${stopped.name}: ${String(stopped.problem)}` : null,
    needsRebuild: stopped?.needsRebuild ?? false,
  };
}

/** Opens a derived layer and reports its status. A layer that no longer fits its inputs is reported as stopped. */
export async function statusOfDerived(
  services: Services,
  layer: ServedLayer,
  derive: string,
  computesExtremes: boolean,
): Promise<LayerStatus> {
  try {
    const reader = await openDerived(services.store, layer.generation, derive);
    const status = await derivedStatus(services, layer, reader);
    return computesExtremes ? await withExtremes(status, reader) : status;
  } catch (error) {
    if (!(error instanceof DerivationError)) throw error;
    return { ...(await readStatus(services, layer)), state: 'stopped', problem: error.message };
  }
}
