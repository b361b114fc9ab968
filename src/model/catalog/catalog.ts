import { DAY_MS } from '../../core/time/duration.js';
import { quote, TiletideError, UnknownLayerError, UsageError } from '../../support/errors.js';
import { layoutOf } from '../layer/layout.js';
import type { Store } from '../ports/store.js';
import { Document } from './documents.js';
import { type Generation, generationDocument } from './generation.js';
import { loadPolygons, storePolygons } from './stored-polygons.js';

/** How long a rebuild that died after its switch can be resumed. Later, the same command starts a new rebuild. */
const RESUMABLE_MS = DAY_MS;

/** A name, and the ids of the generations that it points to. */
export interface CatalogEntry {
  name: string;
  description: string;
  /** The generation that is served. */
  current?: string;
  /** The generation that is being built or rebuilt. */
  next?: string;
  /** The generation that was served before the last switch, kept for a rollback and for reads in progress. */
  previous?: string;
}

export type Slot = 'current' | 'next' | 'previous';

interface Contents {
  layers: CatalogEntry[];
  /** Generations that nothing points to, until their data has been deleted. */
  discarded: string[];
  /** First generations whose tables are being made. Several workers may be adding the same layer. */
  adding?: Pick<Generation, 'id' | 'layer'>[];
  /** The served generations whose rebuild has switched to them but not yet ended, each with the time of the switch. */
  unconcluded?: { id: string; at: number }[];
}

export interface ServedLayer extends CatalogEntry {
  generation: Generation;
}

/**
 * The layers of a store. The catalog is one document, so every change is atomic. A change may run twice, as when a swap
 * took effect but its reply was lost, so changes name generations by their ids.
 */
export class Catalog {
  private readonly document: Document<Contents>;

  constructor(private readonly store: Store) {
    this.document = new Document(store, { owner: 'catalog', name: 'layers' });
  }

  async entries(): Promise<CatalogEntry[]> {
    return (await this.document.read()).value?.layers ?? [];
  }

  async entry(name: string): Promise<CatalogEntry | undefined> {
    return (await this.entries()).find((entry) => entry.name === name);
  }

  /** Returns a layer's entry, even if its first generation is unfinished. Throws if no layer has the name. */
  async requireEntry(name: string): Promise<CatalogEntry> {
    const entries = await this.entries();
    const entry = entries.find((candidate) => candidate.name === name);
    if (entry) return entry;
    throw unknownLayer(name, entries);
  }

  async layers(): Promise<ServedLayer[]> {
    const served = await Promise.all((await this.entries()).map((entry) => this.served(entry)));
    return served.filter((layer) => layer !== undefined);
  }

  async layer(name: string): Promise<ServedLayer> {
    const layer = await this.served(await this.requireEntry(name));
    if (layer) return layer;
    throw unknownLayer(name, await this.entries());
  }

  /**
   * Loads the generation in a slot, with its layer's present name. Returns undefined if the slot is empty or the
   * generation is not stored.
   */
  async generation(entry: CatalogEntry | undefined, slot: Slot): Promise<Generation | undefined> {
    const id = entry?.[slot];
    if (!entry || id === undefined) return undefined;
    const { value } = await generationDocument(this.store, id).read();
    const generation = value && { ...value, layer: entry.name };
    return generation && (await loadPolygons(this.store, generation)) ? generation : undefined;
  }

  /** Returns the generation of a build or rebuild that is running or has died, whether before or after its switch. */
  async unfinished(name: string): Promise<Generation | undefined> {
    const { layers = [], unconcluded = [] } = (await this.document.read()).value ?? {};
    const entry = layers.find((candidate) => candidate.name === name);
    const hasSwitched =
      !entry?.next &&
      unconcluded.some(({ id, at }) => id === entry?.current && Date.now() - at < RESUMABLE_MS);
    return this.generation(entry, hasSwitched ? 'current' : 'next');
  }

  /**
   * Serves a generation under its layer's name, unless the name is taken. Returns the ids of the generations that lost
   * the race for the name, which may include this one.
   */
  async addFirst(generation: Generation, description: string): Promise<string[]> {
    const { id, layer } = generation;
    // The generation is listed before it is created, so that a crash leaves no orphaned data.
    await this.update((contents) => {
      contents.adding = [...(contents.adding ?? []).filter((other) => other.id !== id), { id, layer }];
    });
    await this.create(generation);
    return this.update((contents) => {
      const { adding = [] } = contents;
      const entry = entryFor(contents, layer);
      if (!entry.current && adding.some((other) => other.id === id))
        Object.assign(entry, { description, current: id });
      const rivals = new Set([
        id,
        ...adding.filter((other) => other.layer === layer).map((other) => other.id),
      ]);
      contents.adding = adding.filter((other) => !rivals.has(other.id));
      const losers = [...rivals].filter((other) => other !== entry.current);
      contents.discarded.push(...losers);
      return losers;
    });
  }

  /** Discards the first generations that are being added for a layer, or for every layer if `name` is undefined. */
  async giveUpAdding(name: string | undefined): Promise<void> {
    await this.update((contents) => stopAdding(contents, (layer) => (name ?? layer) === layer));
  }

  async describe(name: string, description: string): Promise<void> {
    await this.update((contents) => (entryFor(contents, name).description = description));
  }

  /** Creates a generation as its layer's `next`, and discards any unfinished generation in that slot. */
  async prepare(generation: Generation): Promise<void> {
    await this.update((contents) => {
      const entry = entryFor(contents, generation.layer);
      if (entry.next && entry.next !== generation.id) contents.discarded.push(entry.next);
      entry.next = generation.id;
    });
    // The generation is created after it is listed, so that a crash leaves no orphaned data.
    await this.create(generation);
  }

  /**
   * Serves the prepared generation from now on. Returns its layer's name, which may have changed meanwhile. With
   * `resumable`, the generation counts as unfinished until `conclude` is called.
   */
  switchTo(
    generation: Generation,
    description: string,
    { replace, resumable }: { replace: boolean; resumable?: boolean } = { replace: true },
  ): Promise<string> {
    const { id } = generation;
    return this.update((contents) => {
      const { layers, discarded, unconcluded = [] } = contents;
      const entry = layers.find(({ current, next }) => current === id || next === id);
      if (!entry) throw new OvertakenError(generation);
      if (entry.current === id) return entry.name;
      if (entry.current && !replace) throw nameTaken(entry.name);
      if (entry.previous) discarded.push(entry.previous);
      Object.assign(entry, { description, previous: entry.current, current: id, next: undefined });
      if (resumable) contents.unconcluded = [...unconcluded, { id, at: Date.now() }];
      return entry.name;
    });
  }

  /**
   * Marks a rebuild as finished. Running it again then makes a new generation, with this one as its rollback target.
   */
  async conclude({ id }: Generation): Promise<void> {
    await this.update(
      (contents) => (contents.unconcluded = contents.unconcluded?.filter((other) => other.id !== id)),
    );
  }

  /** Serves the previous generation again, and keeps the current generation as `previous`. */
  async rollBackTo({ id, layer }: Generation): Promise<void> {
    await this.update((contents) => {
      const entry = entryFor(contents, layer);
      if (entry.previous === id) Object.assign(entry, { previous: entry.current, current: id });
      if (entry.current !== id)
        throw new TiletideError(`${layer} has just changed, so it was not rolled back`);
    });
  }

  async rename({ id, layer }: Generation, name: string): Promise<void> {
    await this.update(({ layers }) => {
      const entry = layers.find(({ current }) => current === id);
      if (!entry) throw new TiletideError(`${layer} has just changed, so it was not renamed`);
      if (layers.some((other) => other !== entry && other.name === name)) throw nameTaken(name);
      entry.name = name;
    });
  }

  /** Removes generations from the given slots, and marks them for deletion unless another slot still points to them. */
  async discard(ids: readonly string[], slots: readonly Slot[]): Promise<void> {
    await this.update(({ layers, discarded }) => {
      for (const entry of layers) {
        for (const slot of slots) if (ids.some((id) => id === entry[slot])) entry[slot] = undefined;
      }
      const kept = layers.flatMap(({ current, next, previous }) => [current, next, previous]);
      discarded.push(...ids.filter((id) => !kept.includes(id)));
    });
  }

  async discarded(): Promise<string[]> {
    return (await this.document.read()).value?.discarded ?? [];
  }

  /** Deletes the tiles and documents of a discarded generation. */
  async drop(id: string): Promise<void> {
    await this.store.dropGeneration(id);
    await this.update(
      (contents) => (contents.discarded = contents.discarded.filter((other) => other !== id)),
    );
  }

  private async create(generation: Generation): Promise<void> {
    await this.store.createGeneration(generation.id, {
      sliced: !!generation.definition.time,
      buckets: layoutOf(generation),
    });
    await storePolygons(this.store, generation);
    await generationDocument(this.store, generation.id).put(1, generation);
  }

  private async served(entry: CatalogEntry): Promise<ServedLayer | undefined> {
    const generation = await this.generation(entry, 'current');
    return generation && { ...entry, generation };
  }

  private async update<T>(change: (contents: Contents) => T): Promise<T> {
    for (;;) {
      const { version, value: contents = { layers: [], discarded: [] } } = await this.document.read({
        settled: true,
      });
      const result = change(contents);
      if (await this.document.swap(version, tidied(contents))) return result;
    }
  }
}

function tidied(contents: Contents): Contents {
  const layers = contents.layers.filter(({ current, next, previous }) => current ?? next ?? previous);
  layers.sort((a, b) => (a.name < b.name ? -1 : 1));
  stopAdding(contents, (layer) => layers.some(({ name, current }) => name === layer && current));
  const unconcluded = contents.unconcluded?.filter(({ id }) => layers.some(({ current }) => current === id));
  return { ...contents, layers, discarded: [...new Set(contents.discarded)], unconcluded };
}

function stopAdding(contents: Contents, isOver: (layer: string) => boolean): void {
  const { adding = [], discarded } = contents;
  discarded.push(...adding.filter(({ layer }) => isOver(layer)).map(({ id }) => id));
  contents.adding = adding.filter(({ layer }) => !isOver(layer));
}

function entryFor({ layers }: Contents, name: string): CatalogEntry {
  return layers.find((entry) => entry.name === name) ?? layers[layers.push({ name, description: '' }) - 1];
}

function unknownLayer(name: string, entries: CatalogEntry[]): UnknownLayerError {
  const names = entries.filter((entry) => entry.current).map((entry) => entry.name);
  const hint = names.length > 0 ? `the layers are ${names.join(', ')}` : 'this store has none yet';
  return new UnknownLayerError(`no layer is named ${quote(name)}; ${hint}`);
}

export function nameTaken(name: string): UsageError {
  return new UsageError(`a layer named ${name} exists already; delete it first, or choose another name`);
}

export class OvertakenError extends TiletideError {
  constructor({ layer }: Generation) {
    super(`this generation of ${layer} was deleted, or a later build or rebuild has taken its place`);
  }
}
