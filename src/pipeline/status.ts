import type { ServedLayer } from '../catalog/catalog.js';
import { type Generation, isStreaming } from '../catalog/generation.js';
import { type Definition, shapeOf } from '../layer/definition.js';
import type { Store } from '../ports/store.js';
import { emptyTally, type Tally, totalRejected } from '../records/tally.js';
import { Summary } from '../tile/summary.js';
import { type Metadata, metadataDocument } from './metadata.js';
import { readProgress } from './progress.js';
import type { Services } from './services.js';
import { readSourceHealth, type SourceHealth, UNKNOWN_HEALTH } from './source-health.js';

export interface Extremes {
  min: number | null;
  max: number | null;
}

/** Over the non-empty bins. The extremes are those of the default output, and null on an empty level. */
export interface LevelStatus extends Extremes {
  tiles: number;
  bins: number;
  outputs: Record<string, Extremes>;
}

export interface LayerStatus extends SourceHealth {
  name: string;
  description: string;
  generation: string;
  /** The generation that is being built or rebuilt, or null. */
  next: string | null;
  /** The generation that a rollback would serve, or null. */
  previous: string | null;
  /** False if it was built from files, or copied. */
  streaming: boolean;
  accepted: number;
  rejected: number;
  rejectedByReason: Tally['rejected'];
  filtered: number;
  levels: Record<string, LevelStatus>;
  definition: Definition;
}

export async function readMetadata(store: Store, generation: Generation): Promise<Metadata> {
  return (await metadataDocument(store, generation.id).read()).value ?? { levels: {} };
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
  let health: SourceHealth = { lag: 0, problem: null };
  if (isStreaming(generation)) {
    const progress = await readProgress(services.store, generation);
    tally = progress.tally;
    health = withLag ? await readSourceHealth(services, generation, progress) : UNKNOWN_HEALTH;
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
    filtered: 0,
    ...health,
    levels: Object.fromEntries(
      definition.levels.map((z) => [z, levelStatus(definition, levelSummary(generation, metadata, z))]),
    ),
    definition,
  };
}

function levelStatus(definition: Definition, { tiles, bins, histograms }: Summary): LevelStatus {
  const { aggregate } = shapeOf(definition);
  const outputs = Object.fromEntries(
    histograms.map(({ min, max }, index) => [
      aggregate.outputs[index].name,
      bins > 0 ? { min, max } : { min: null, max: null },
    ]),
  );
  return { ...outputs[aggregate.defaultOutput], tiles, bins, outputs };
}
