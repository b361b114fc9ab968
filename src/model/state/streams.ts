// Streaming generations: adding one, and checking where it belongs.
import type { Projection } from '../../core/pyramid/grid.js';
import { TiletideError, UsageError } from '../../support/errors.js';
import { Catalog } from '../catalog/catalog.js';
import { isStreaming, newGeneration, type StreamingGeneration } from '../catalog/generation.js';
import { changedKeys, isFitted, type Layer, type Source } from '../layer/definition.js';
import { MissingTopicError } from '../ports/log.js';
import type { Services } from '../ports/services.js';
import type { Store } from '../ports/store.js';
import { defaultPartitions, pointsTopic } from '../topics/topics.js';

export interface StreamOptions {
  /**
   * The number of partitions of the layer's partials topic, which is the most workers that can merge it. It is fixed
   * for a generation.
   */
  partitions?: number;
}

export function requireColumns(layer: string, { columns }: Source): string[] {
  if (columns) return columns;
  throw new UsageError(
    `${layer}: source.columns is missing; expected the names of the columns, since CSV in a topic has no header`,
  );
}

export function checkTakesStreams({ whyNoStreams }: Store, layer: string): void {
  if (whyNoStreams !== undefined)
    throw new UsageError(`${layer} cannot stream into this store: ${whyNoStreams}`);
}

/** Returns the layer if it can be streamed, and otherwise throws a `UsageError` that says why not. */
export function streamable(layer: Layer): Layer<Projection> {
  const { name, definition } = layer;
  if (definition.value.aggregate === 'imported')
    throw new UsageError(`${name} was imported, so there are no records to make it from`);
  if (definition.derive !== undefined)
    throw new UsageError(
      `${name} is derived, so it is always current; \`tiletide add\` changes its expression`,
    );
  if (definition.value.aggregate === 'values')
    throw new UsageError(
      `${name} keeps every value, so a stream would make it grow without bound; build it from files, or use quantiles`,
    );
  if (!isFitted(layer)) {
    const bounds = definition.index?.type === 'strip' ? '[min, max]' : '[minX, minY, maxX, maxY]';
    throw new UsageError(
      `${name}: projection.bounds is auto; expected ${bounds}, since only build can fit bounds to its files`,
    );
  }
  if (definition.source.format === 'csv') requireColumns(name, definition.source);
  return layer;
}

/** Makes a generation that starts at the oldest records of its source topic, which must exist. */
export async function newStream(
  { log, namespace }: Services,
  { name, definition }: Layer<Projection>,
  options: StreamOptions,
): Promise<StreamingGeneration> {
  const { topic } = definition.source;
  const generation = newGeneration(name, definition);
  const stream = {
    log: await log.identity(),
    namespace,
    group: `${namespace}.${name}.${generation.id}`,
    partitions: options.partitions ?? defaultPartitions('partials'),
    topicId: await log.topicId(topic),
    starts: (await log.offsets(topic)).map(({ start }) => start),
  };
  return { ...generation, stream };
}

/**
 * Creates the source topic if it is missing. That is logged, since the cause may be a misspelt name or a forgotten
 * `--kafka`.
 */
async function ensureSource({ log, logger }: Services, { name, definition }: Layer): Promise<void> {
  const { topic } = definition.source;
  try {
    await log.offsets(topic);
  } catch (error) {
    if (!(error instanceof MissingTopicError)) throw error;
    logger.info(`${name}: ${error.message}, so it is created empty`);
  }
  await log.ensureTopic(pointsTopic(topic));
}

/** Puts a layer in the catalog, or finds it there with the same definition. */
export async function addLayer(
  services: Services,
  layer: Layer,
  options: StreamOptions,
): Promise<StreamingGeneration> {
  const catalog = new Catalog(services.store);
  const fitted = streamable(layer);
  checkTakesStreams(services.store, layer.name);
  if (!(await catalog.entry(layer.name))?.current) {
    await ensureSource(services, layer);
    const first = await newStream(services, fitted, options);
    const rivals = await catalog.addFirst(first, layer.description);
    // Another worker may have been started with the same file, or may have died while it added it.
    for (const id of rivals) await catalog.drop(id);
  }

  const { generation, description } = await catalog.layer(layer.name);
  const advice =
    'Use `tiletide rebuild` with this layer file to replay the topic into a new generation, or choose another name';
  const changed = changedKeys(generation.definition, fitted.definition);
  if (!isStreaming(generation))
    throw new UsageError(`${layer.name} exists already, and was built from files or copied. ${advice}`);
  if (changed.length > 0)
    throw new UsageError(
      `${layer.name} exists already with another definition (changed: ${changed.join(', ')}). ${advice}`,
    );
  await checkHome(services, generation);
  if (description !== layer.description) await catalog.describe(layer.name, layer.description);
  return generation;
}

export async function isHome(
  { log, namespace }: Services,
  { stream }: StreamingGeneration,
): Promise<boolean> {
  return stream.namespace === namespace && stream.log === (await log.identity());
}

/** This process uses a different log or namespace from the layer. The layer itself may be healthy. */
export class ForeignLayerError extends TiletideError {}

/** Throws unless this process uses the generation's log and namespace, since its offsets mean nothing elsewhere. */
export async function checkHome(services: Services, generation: StreamingGeneration): Promise<void> {
  if (await isHome(services, generation)) return;
  const { layer, stream } = generation;
  throw new ForeignLayerError(
    `${layer} streams from ${stream.log} in the namespace ${stream.namespace}, but this is ${await services.log.identity()} ` +
      `in the namespace ${services.namespace}; use the same --kafka, --data and --namespace as when it was added, or rebuild it`,
  );
}
