import { type Extremes, extremesOf, Summary } from '../../core/tile/summary.js';
import { countPassed, emptyTally, PASSED, type Tally, totalRejected } from '../../formats/records/tally.js';
import type { ServedLayer } from '../../model/catalog/catalog.js';
import { type Generation, isStreaming } from '../../model/catalog/generation.js';
import { type Definition, idSettingsOf } from '../../model/layer/definition.js';
import { shapeOf } from '../../model/layer/shape.js';
import type { Services } from '../../model/ports/services.js';
import { sharedDictionaries } from '../../model/state/dictionaries.js';
import { type Health, readHealth, STATIC_HEALTH } from '../../model/state/health.js';
import { type Metadata, readMetadata } from '../../model/state/metadata.js';
import { readProgress } from '../../model/state/progress.js';
import type { Tracking } from '../../model/topics/partials.js';
import { sum } from '../../support/arrays.js';
import { LayerTime } from './layer-time.js';

/** The results of the analytics of the layer's module, by name. */
type Analytics = Record<string, number | null>;

/** A summary of a level's non-empty bins. The extremes are those of the default output, and null on an empty level. */
export interface LevelStatus extends Extremes {
  tiles: number;
  bins: number;
  outputs: Record<string, Extremes>;
  /** The number of bins that hold records but have no value, by output. Only a module's aggregate has this. */
  withoutValue?: Record<string, number>;
  analytics?: Analytics;
  /**
   * What a derived layer's extremes were computed from: `all` of the level's tiles, a `sample` of them, or `none`,
   * because the level was refused or the time for it had run out.
   */
  computedFrom?: 'all' | 'sample' | 'none';
}

export interface DimensionStatus {
  /** The number of different values that have been met, without the missing one. */
  values: number;
  /** Whether some values found no room, so that their records are counted together under the other value. */
  overflowed: boolean;
}

export interface LayerStatus extends Health {
  name: string;
  description: string;
  generation: string;
  /** The generation that is being built or rebuilt, or null. */
  next: string | null;
  /** The generation that a rollback would serve, or null. */
  previous: string | null;
  /** False if the layer was built from files or copied. */
  streaming: boolean;
  accepted: number;
  rejected: number;
  rejectedByReason: Tally['rejected'];
  filtered: number;
  /** The number of points that lie in no zone. Only a zone layer has this. */
  unzoned?: number;
  /** A layer with entities has the number that are on the map, of the deletions, and of the tombstones that name no id. */
  entities?: number;
  deleted?: number;
  ignoredTombstones?: number;
  /** The number of repeats that were left out. Only a layer with `unique` or with tracks has this. */
  duplicates?: number;
  /** The number of reports that came too late to be put in order. Only a layer with entities or tracks has this. */
  late?: number;
  /** The ids that a streaming layer remembers, and the memory that they take in all of its workers together. */
  ids?: { count: number; bytes: number };
  /**
   * The span from the start of the first slice with records to the end of the last, or null if there is none. Only a
   * layer with time has this.
   */
  time?: { from: string; to: string } | null;
  /** Only a layer with dimensions has this. A derived layer has those of its inputs. */
  dimensions?: Record<string, DimensionStatus>;
  levels: Record<string, LevelStatus>;
  analytics?: Analytics;
  definition: Definition;
}

export function levelSummary({ definition }: Generation, { levels }: Metadata, z: number): Summary {
  const encoded = levels[z];
  return Summary.ofEncoded(encoded ? [Buffer.from(encoded, 'base64')] : [], shapeOf(definition).aggregate);
}

export async function readStatus(
  services: Services,
  { name, description, generation, next, previous }: ServedLayer,
  { metadata, withLag = true }: { metadata?: Metadata; withLag?: boolean } = {},
): Promise<LayerStatus> {
  const { definition } = generation;
  metadata ??= await readMetadata(services.store, generation);
  let tally = metadata.tally ?? emptyTally();
  let health = STATIC_HEALTH;
  let trackers: Tracking[] | undefined;
  if (isStreaming(generation)) {
    const progress = await readProgress(services.store, generation);
    tally = progress.tally;
    trackers = progress.trackers;
    health = await readHealth(services, generation, progress, { log: withLag ? 'try' : 'skip' });
  }
  return {
    name,
    description,
    generation: generation.id,
    next: next ?? null,
    previous: previous ?? null,
    streaming: isStreaming(generation),
    accepted: tally.accepted,
    rejected: totalRejected(tally),
    rejectedByReason: tally.rejected,
    filtered: tally.filtered ?? 0,
    ...(definition.zones && { unzoned: tally.unzoned ?? 0 }),
    ...(idSettingsOf(definition) && idStatus(definition, tally, metadata, trackers)),
    ...(definition.time && { time: extentOf(new LayerTime(generation, definition.time, metadata)) }),
    ...(definition.dimensions && { dimensions: await dimensionsOf(services, generation) }),
    ...health,
    levels: Object.fromEntries(
      definition.levels.map((z) => [z, levelStatus(definition, levelSummary(generation, metadata, z))]),
    ),
    ...layerAnalytics(definition, metadata),
    definition,
  };
}

function idStatus(
  { entities, unique }: Definition,
  { deleted = 0, ignoredTombstones = 0, duplicates = 0, late = 0 }: Tally,
  metadata: Metadata,
  trackers: Tracking[] | undefined,
): Partial<LayerStatus> {
  const total = (key: 'ids' | 'entities' | 'bytes'): number =>
    sum(trackers?.map((tracker) => tracker[key]) ?? []);
  return {
    ...(entities
      ? { entities: metadata.entities ?? total('entities'), deleted, ignoredTombstones }
      : { duplicates }),
    ...(!unique && { late }),
    ...(trackers && { ids: { count: total('ids'), bytes: total('bytes') } }),
  };
}

/** Gives the counts of a status as they are kept. */
export function tallyOfStatus(status: LayerStatus): Tally {
  const tally = { accepted: status.accepted, rejected: status.rejectedByReason };
  for (const outcome of PASSED) countPassed(tally, outcome, status[outcome] ?? 0);
  return tally;
}

async function dimensionsOf(
  { store }: Services,
  generation: Generation,
): Promise<Record<string, DimensionStatus>> {
  const { all } = await sharedDictionaries(store, generation).reload();
  const { dimensions = [] } = generation.definition;
  return Object.fromEntries(
    dimensions.map((name, at) => [name, { values: all[at].size, overflowed: all[at].hasOverflowed }]),
  );
}

function extentOf(time: LayerTime): LayerStatus['time'] {
  const extent = time.extent();
  return extent ? time.slicing.intervalOf(extent) : null;
}

function levelStatus(definition: Definition, summary: Summary): LevelStatus {
  const { aggregate } = shapeOf(definition);
  const { tiles, bins, histograms } = summary;
  const outputs = Object.fromEntries(
    histograms.map((histogram, index) => [aggregate.outputs[index].name, extremesOf(histogram)]),
  );
  const analytics = aggregate.analytics && { analytics: summary.analyticsByName() };
  const gaps = definition.value.aggregate === 'module' && {
    withoutValue: Object.fromEntries(
      histograms.map(({ count }, index) => [aggregate.outputs[index].name, bins - count]),
    ),
  };
  return { ...outputs[aggregate.defaultOutput], tiles, bins, outputs, ...gaps, ...analytics };
}

/**
 * Combines tile analytics over all levels. Record analytics come from one level, since every level holds every record.
 */
function layerAnalytics(definition: Definition, { levels }: Metadata): { analytics?: Analytics } {
  const outlines = definition.module?.analytics ?? [];
  if (outlines.length === 0) return {};
  const encoded = Object.values(levels).flatMap((text) => (text ? [Buffer.from(text, 'base64')] : []));
  const [ofFirst, ofAll] = [encoded.slice(0, 1), encoded].map((summaries) =>
    Summary.ofEncoded(summaries, shapeOf(definition).aggregate).analyticsByName(),
  );
  return {
    analytics: Object.fromEntries(
      outlines.map(({ name, of }) => [name, (of === 'record' ? ofFirst : ofAll)[name]]),
    ),
  };
}
