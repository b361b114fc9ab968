import type { Store } from '../ports/store.js';
import { quote, TiletideError, UnknownLayerError } from '../support/errors.js';
import { Document } from './documents.js';
import { type Generation, generationDocument } from './generation.js';

/** A name, and the ids of the generations that it points to. */
export interface CatalogEntry {
  name: string;
  description: string;
  /** The one that is served. */
  current?: string;
  /** The one that is being built or rebuilt. */
  next?: string;
  /** The one before the last switch, kept so that reads in progress can finish. */
  previous?: string;
}

interface Contents {
  layers: CatalogEntry[];
  /** Generations that nothing points to, until their data has been deleted. */
  discarded: string[];
}

export interface ServedLayer {
  name: string;
  description: string;
  generation: Generation;
}

/** The layers of a store. It is one document, so every change to it is atomic. */
export class Catalog {
  private readonly document: Document<Contents>;

  constructor(private readonly store: Store) {
    this.document = new Document(store, 'catalog', 'layers');
  }

  async entries(): Promise<CatalogEntry[]> {
    return (await this.document.read()).value?.layers ?? [];
  }

  async entry(name: string): Promise<CatalogEntry | undefined> {
    return (await this.entries()).find((entry) => entry.name === name);
  }

  async layers(): Promise<ServedLayer[]> {
    const served = await Promise.all((await this.entries()).map((entry) => this.served(entry)));
    return served.filter((layer) => layer !== undefined);
  }

  async layer(name: string): Promise<ServedLayer> {
    const entries = await this.entries();
    const layer = await this.served(entries.find((entry) => entry.name === name));
    if (layer) return layer;
    const names = entries.filter((entry) => entry.current).map((entry) => entry.name);
    const hint = names.length > 0 ? `the layers are ${names.join(', ')}` : 'this store has none yet';
    throw new UnknownLayerError(`no layer is named ${quote(name)}; ${hint}`);
  }

  async generation(id: string | undefined): Promise<Generation | undefined> {
    return id === undefined ? undefined : (await generationDocument(this.store, id).read()).value;
  }

  /** Serves a generation under its layer's name, unless the name is taken. Returns the id that is served. */
  async addFirst(generation: Generation, description: string): Promise<string> {
    await generationDocument(this.store, generation.id).put(1, generation);
    return this.update((contents) => {
      const entry = entryFor(contents, generation.layer);
      entry.description = entry.current ? entry.description : description;
      entry.current ??= generation.id;
      if (entry.current !== generation.id) contents.discarded.push(generation.id);
      return entry.current;
    });
  }

  async describe(name: string, description: string): Promise<void> {
    await this.update((contents) => (entryFor(contents, name).description = description));
  }

  /** Makes a generation the next of its layer, in place of any unfinished one. */
  async prepare(generation: Generation): Promise<void> {
    await generationDocument(this.store, generation.id).put(1, generation);
    await this.update((contents) => {
      const entry = entryFor(contents, generation.layer);
      if (entry.next && entry.next !== generation.id) contents.discarded.push(entry.next);
      entry.next = generation.id;
    });
  }

  /** Serves the prepared generation from now on. */
  async switchTo({ id, layer }: Generation, description: string): Promise<void> {
    await this.update((contents) => {
      const entry = entryFor(contents, layer);
      if (entry.current === id) return;
      if (entry.next !== id)
        throw new TiletideError(`a later build or rebuild of ${layer} has taken the place of this one`);
      if (entry.previous) contents.discarded.push(entry.previous);
      Object.assign(entry, { description, previous: entry.current, current: id, next: undefined });
    });
  }

  /** Gives up a prepared generation, unless it is served by now. */
  async abandon({ id, layer }: Generation): Promise<void> {
    await this.update((contents) => {
      const entry = entryFor(contents, layer);
      if (entry.next === id) entry.next = undefined;
      if (entry.current !== id && entry.previous !== id) contents.discarded.push(id);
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

  private async served(entry: CatalogEntry | undefined): Promise<ServedLayer | undefined> {
    const generation = await this.generation(entry?.current);
    return entry && generation && { name: entry.name, description: entry.description, generation };
  }

  private async update<T>(change: (contents: Contents) => T): Promise<T> {
    for (;;) {
      const { version, value: contents = { layers: [], discarded: [] } } = await this.document.read({
        settled: true,
      });
      const result = change(contents);
      const layers = contents.layers.filter((entry) => entry.current ?? entry.next);
      layers.sort((a, b) => (a.name < b.name ? -1 : 1));
      if (await this.document.swap(version, { layers, discarded: [...new Set(contents.discarded)] }))
        return result;
    }
  }
}

function entryFor({ layers }: Contents, name: string): CatalogEntry {
  return layers.find((entry) => entry.name === name) ?? layers[layers.push({ name, description: '' }) - 1];
}
