import { DAY_MS } from '../../core/time/duration.js';
import { quote, TiletideError, UnknownLayerError, UsageError } from '../../support/errors.js';
import { layoutOf } from '../layer/layout.js';
import type { Store } from '../ports/store.js';
import { Document } from './documents.js';
import { type Generation, generationDocument } from './generation.js';
import { loadPolygons, storePolygons } from './stored-polygons.js';

/** This long after a rebuild died at its switch, the same command is taken for a new rebuild. */
const RESUMABLE_MS = DAY_MS;

/** A name, and the ids of the generations that it points to. */
export interface CatalogEntry {
  name: string;
  description: string;
  /** The one that is served. */
  current?: string;
  /** The one that is being built or rebuilt. */
  next?: string;
  /** The one before the last switch, kept for a rollback and for reads in progress. */
  previous?: string;
}

export type Slot = 'current' | 'next' | 'previous';

interface Contents {
  layers: CatalogEntry[];
  /** Generations that nothing points to, until their data has been deleted. */
  discarded: string[];
  /** First generations whose tables are being made. Several workers may be adding the same layer. */
  adding?: Pick<Generation, 'id' | 'layer'>[];
  /** Served generations whose rebuild has switched to them, at this time, but has not ended. */
  unconcluded?: { id: string; at: number }[];
}

export interface ServedLayer extends CatalogEntry {
  generation: Generation;
}

/**
 * The layers of a store. It is one document, so every change to it is atomic. A change may run twice, as when
 * a swap took effect without saying so, and so each one names generations by their ids.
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

  /** Also of a layer whose first generation is unfinished. */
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

  /** Under the name that its layer has now. */
  async generation(entry: CatalogEntry | undefined, slot: Slot): Promise<Generation | undefined> {
    const id = entry?.[slot];
    if (!entry || id === undefined) return undefined;
    const { value } = await generationDocument(this.store, id).read();
    const generation = value && { ...value, layer: entry.name };
    return generation && (await loadPolygons(this.store, generation)) ? generation : undefined;
  }

  /** The generation of a build or rebuild that is under way or has died, before its switch or after it. */
  async unfinished(name: string): Promise<Generation | undefined> {
    const { layers = [], unconcluded = [] } = (await this.document.read()).value ?? {};
    const entry = layers.find((candidate) => candidate.name === name);
    const hasSwitched =
      !entry?.next &&
      unconcluded.some(({ id, at }) => id === entry?.current && Date.now() - at < RESUMABLE_MS);
    return this.generation(entry, hasSwitched ? 'current' : 'next');
  }

  /** Serves a generation under its layer's name, unless the name is taken. Returns the generations that have lost to the served one. */
  async addFirst(generation: Generation, description: string): Promise<string[]> {
    const { id, layer } = generation;
    // It is listed before anything is made, so that a crash leaves nothing that cannot be found.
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

  /** Discards the first generations that are being added for one layer, or for any. */
  async giveUpAdding(name: string | undefined): Promise<void> {
    await this.update((contents) => stopAdding(contents, (layer) => (name ?? layer) === layer));
  }

  async describe(name: string, description: string): Promise<void> {
    await this.update((contents) => (entryFor(contents, name).description = description));
  }

  /** Makes a generation the next of its layer, in place of any unfinished one. */
  async prepare(generation: Generation): Promise<void> {
    await this.update((contents) => {
      const entry = entryFor(contents, generation.layer);
      if (entry.next && entry.next !== generation.id) contents.discarded.push(entry.next);
      entry.next = generation.id;
    });
    // Afterwards, so that a crash leaves nothing that no name points to.
    await this.create(generation);
  }

  /**
   * Serves the prepared generation from now on. Returns its layer's name, which may have changed meanwhile.
   * A `resumable` one stays unfinished until it is concluded.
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

  /** From here on, the same rebuild makes a new generation, and the present one becomes its rollback target. */
  async conclude({ id }: Generation): Promise<void> {
    await this.update(
      (contents) => (contents.unconcluded = contents.unconcluded?.filter((other) => other.id !== id)),
    );
  }

  /** Serves the previous generation again, and keeps the current one in its place. */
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

  /** Lets go of some generations, where they are still in one of these slots. */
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
