import type { ServedLayer } from '../catalog/catalog.js';
import { type Generation, isStreaming, type StreamingGeneration } from '../catalog/generation.js';
import { type Definition, shapeOf } from '../layer/definition.js';
import { MissingTopicError } from '../ports/log.js';
import type { Store } from '../ports/store.js';
import { emptyTally, type Tally, totalRejected } from '../records/tally.js';
import { OutageError } from '../support/errors.js';
import { Summary } from '../tile/summary.js';
import { type Metadata, metadataDocument } from './metadata.js';
import { lagOf, type Progress, readProgress } from './progress.js';
import type { Services } from './services.js';
import { hasItsTopic, isHome } from './streams.js';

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

export interface LayerStatus {
  name: string;
  description: string;
  generation: string;
  /** False if it was built from files. */
  streaming: boolean;
  accepted: number;
  rejected: number;
  rejectedByReason: Tally['rejected'];
  filtered: number;
  /** The source's offsets that are not yet in every tile. Null if its topic is gone, or cannot be reached from here. */
  lag: number | null;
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
  { name, description, generation }: ServedLayer,
  { metadata, withLag = true }: { metadata?: Metadata; withLag?: boolean } = {},
): Promise<LayerStatus> {
  const { definition } = generation;
  metadata ??= await readMetadata(services.store, generation);
  let tally = metadata.tally ?? emptyTally();
  let lag: number | null = 0;
  if (isStreaming(generation)) {
    const progress = await readProgress(services.store, generation);
    tally = progress.tally;
    lag = withLag ? await readLag(services, generation, progress) : null;
  }
  return {
    name,
    description,
    generation: generation.id,
    streaming: isStreaming(generation),
    accepted: tally.accepted,
    rejected: totalRejected(tally),
    rejectedByReason: tally.rejected,
    filtered: 0,
    lag,
    levels: Object.fromEntries(
      definition.levels.map((z) => [z, levelStatus(definition, levelSummary(generation, metadata, z))]),
    ),
    definition,
  };
}

async function readLag(
  services: Services,
  generation: StreamingGeneration,
  progress: Progress,
): Promise<number | null> {
  try {
    if (!(await isHome(services, generation)) || !(await hasItsTopic(services, generation))) return null;
    return lagOf(generation, progress, await services.log.offsets(generation.definition.source.topic));
  } catch (error) {
    if (error instanceof MissingTopicError || error instanceof OutageError) return null;
    throw error;
  }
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
