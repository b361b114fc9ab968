import { Bins } from '../../core/aggregate/bins.js';
import { decodeTile } from '../../core/tile/tile-codec.js';
import { emptyTally } from '../../formats/records/tally.js';
import { Catalog, nameTaken, type ServedLayer } from '../../model/catalog/catalog.js';
import { type Generation, isStreaming, newGeneration } from '../../model/catalog/generation.js';
import { IdMemory } from '../../model/ids/id-memory.js';
import { IdReplica } from '../../model/ids/id-replica.js';
import { snapshotOf, Snapshots } from '../../model/ids/snapshots.js';
import { layoutOf } from '../../model/layer/layout.js';
import { checkLayerName } from '../../model/layer/names.js';
import { shapeOf } from '../../model/layer/shape.js';
import type { Services } from '../../model/ports/services.js';
import type { Store } from '../../model/ports/store.js';
import { Dictionaries } from '../../model/state/dictionaries.js';
import { serveOnceFilled } from '../../model/state/lifecycle.js';
import { metadataDocument, readMetadata } from '../../model/state/metadata.js';
import { mergedAt, readProgress } from '../../model/state/progress.js';
import { forEachBlock } from '../../model/state/stored-blocks.js';
import { sum } from '../../support/arrays.js';
import { UsageError } from '../../support/errors.js';
import type { TaskOptions } from '../../support/task.js';
import { LevelSummaries } from '../../write/metadata/level-summaries.js';

/** Makes a static snapshot of a layer under a new name. `target` has the store that gets it, which may be the same. */
export async function copyLayer(
  services: Services,
  target: Services,
  { generation: source, description }: ServedLayer,
  name: string,
  options: TaskOptions,
): Promise<string> {
  const catalog = new Catalog(target.store);
  checkLayerName(name);
  if (source.definition.derive !== undefined)
    throw new UsageError(
      `${source.layer} is derived, and has no tiles to copy; add its expression under the new name, or import its export as a GeoTIFF`,
    );
  if (await catalog.entry(name)) throw nameTaken(name);
  const copy = newGeneration(name, source.definition, layoutOf(source));
  return serveOnceFilled(target, copy, { description, replace: false, signal: options.signal }, async () => {
    await catalog.prepare(copy);
    const entities = source.definition.entities && (await copyEntities(services, target.store, source, copy));
    await copyTiles(services, target.store, source, copy, entities, options);
  });
}

/** Joins the ids of all partitions into the copy's one snapshot. Returns the number of entities. */
async function copyEntities(
  services: Services,
  into: Store,
  source: Generation,
  copy: Generation,
): Promise<number> {
  const replica = new IdReplica(services, source, new IdMemory(services.logger, Infinity));
  const snapshots = await replica.use((states) => states.map(snapshotOf)).finally(() => replica.close());
  const entities = sum(snapshots.map(({ ledger }) => ledger.entities));
  await new Snapshots(into, copy, 0).publish({
    offset: 0,
    ledger: { ...snapshots[0].ledger, entities },
    ids: sum(snapshots.map(({ ids }) => ids)),
    bytes: sum(snapshots.map(({ bytes }) => bytes)),
    parts: snapshots.flatMap(({ parts }) => parts),
  });
  return entities;
}

async function copyTiles(
  { store, logger }: Services,
  into: Store,
  source: Generation,
  copy: Generation,
  entities: number | undefined,
  options: TaskOptions,
): Promise<void> {
  const progress = isStreaming(source) ? await readProgress(store, source) : undefined;
  const { tally = emptyTally() } = progress ?? (await readMetadata(store, source));
  const isAhead = ([partition, mark]: [number, number]): boolean =>
    isStreaming(source) && !!progress && mark > mergedAt(source, progress, partition);
  const { grid, aggregate } = shapeOf(source.definition);
  const bins = new Bins(aggregate);
  const summaries = new LevelSummaries(into, copy);
  const counts = { copied: 0, ahead: 0 };
  const horizon = await forEachBlock(store, source, options.signal, async (tiles, fraction) => {
    // Decoding also keeps a damaged tile from being passed on.
    counts.ahead += tiles.filter(({ tile, data }) =>
      [...decodeTile(tile, data, grid.cells, bins)].some(isAhead),
    ).length;
    await into.writeTiles(copy.id, tiles);
    await summaries.update(tiles);
    options.onProgress?.({ done: (counts.copied += tiles.length), fraction });
  });
  // The dictionaries are read after the tiles, so they have every code that those use.
  await (await new Dictionaries(store, source).reload()).copyTo(new Dictionaries(into, copy));
  summaries.expire(horizon);
  await metadataDocument(into, copy.id).put(1, {
    ...(await summaries.metadata()),
    horizon,
    tally,
    entities,
  });
  if (counts.ahead > 0)
    logger.warn(
      `${source.layer} was changing, so ${counts.ahead} tiles of ${copy.layer} hold later records than the rest`,
    );
}
