// The end of a generation's life: switching to it once it is whole, and clearing it away once nothing points to it.
import { outlastOutages } from '../../support/retry.js';
import { Catalog } from '../catalog/catalog.js';
import { type Generation, generationDocument, isStreaming } from '../catalog/generation.js';
import type { Services } from '../ports/services.js';
import { ownKindsOf, ownTopic } from '../topics/topics.js';
import { isHome } from './streams.js';

/**
 * Serves a static generation once `fill` has prepared and written it, and returns the layer's name. On failure, it
 * deletes the generation and rethrows.
 */
export async function serveOnceFilled(
  services: Services,
  generation: Generation,
  { description, replace, signal }: { description: string; replace: boolean; signal?: AbortSignal },
  fill: () => Promise<void>,
): Promise<string> {
  const catalog = new Catalog(services.store);
  const name = await fill()
    .then(() =>
      outlastOutages(() => catalog.switchTo(generation, description, { replace }), {
        logger: services.logger,
        signal,
      }),
    )
    .catch(async (error: unknown) => {
      // If the store itself has failed, a prune or the next build of this layer cleans up.
      await catalog
        .discard([generation.id], ['next'])
        .then(() => dropDiscarded(services))
        .catch(() => undefined);
      throw error;
    });
  await dropDiscarded(services);
  return name;
}

/**
 * Deletes the generations that no name points to. A generation that streams from another log or namespace is left for a
 * process that uses it.
 */
export async function dropDiscarded(services: Services): Promise<void> {
  const catalog = new Catalog(services.store);
  for (const id of await catalog.discarded()) {
    const { value: generation } = await generationDocument(services.store, id).read();
    if (generation && isStreaming(generation)) {
      if (!(await isHome(services, generation))) {
        const { log, namespace } = generation.stream;
        services.logger.warn(
          `generation ${id} is not deleted yet; run \`tiletide layers prune\` on ${log}, in the namespace ${namespace}`,
        );
        continue;
      }
      for (const kind of ownKindsOf(generation))
        await services.log.deleteTopic(ownTopic(generation, kind).name);
    }
    await catalog.drop(id);
  }
}
