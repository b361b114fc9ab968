import { setTimeout } from 'node:timers/promises';
import { closest, distance } from 'fastest-levenshtein';
import { Catalog } from '../../model/catalog/catalog.js';
import { isStreaming } from '../../model/catalog/generation.js';
import type { Store } from '../../model/ports/store.js';
import { quote } from '../../support/errors.js';

/** How long the list is trusted for a topic that is on it. */
const READ_FRESH_MS = 10_000;
/** The same for a topic that is not, which is shorter so that a new layer soon ends the warnings. */
const UNREAD_FRESH_MS = 500;
/** The records are durable by now, so a slow store costs the warning and not the answer. */
const WAIT_MS = 1000;

/** Knows which topics the layers read, without going to the store for each request. */
export class ReadTopics {
  private readonly catalog: Catalog;
  /** The topic of each generation, or undefined if it reads none. A generation never changes its topic. */
  private byGeneration = new Map<string, string | undefined>();
  /** The topics, or undefined if the store did not answer. */
  private topics?: string[];
  private loadedAt = -Infinity;
  private loading?: Promise<void>;

  constructor(store: Store) {
    this.catalog = new Catalog(store);
  }

  /** Returns a warning if it is known that no layer reads the topic. */
  async warningFor(topic: string): Promise<string | undefined> {
    const freshMs = this.topics?.includes(topic) === false ? UNREAD_FRESH_MS : READ_FRESH_MS;
    if (performance.now() - this.loadedAt > freshMs) await (this.loading ??= this.refresh());
    const { topics } = this;
    if (!topics || topics.includes(topic)) return undefined;
    const nearest = topics.length > 0 ? closest(topic, topics) : undefined;
    const isClose = nearest !== undefined && distance(topic, nearest) <= Math.ceil(topic.length / 3);
    return `no layer reads the topic ${quote(topic)}${isClose ? `; did you mean ${quote(nearest)}?` : ''}`;
  }

  private async refresh(): Promise<void> {
    const late = setTimeout(WAIT_MS, undefined, { ref: false });
    this.topics = await Promise.race([this.load().catch(() => undefined), late]);
    this.loadedAt = performance.now();
    this.loading = undefined;
  }

  private async load(): Promise<string[]> {
    const found = new Map<string, string | undefined>();
    for (const entry of await this.catalog.entries()) {
      for (const slot of ['current', 'next'] as const) {
        const id = entry[slot];
        if (id === undefined) continue;
        if (!this.byGeneration.has(id)) {
          const generation = await this.catalog.generation(entry, slot);
          if (!generation) continue;
          this.byGeneration.set(id, isStreaming(generation) ? generation.definition.source.topic : undefined);
        }
        found.set(id, this.byGeneration.get(id));
      }
    }
    this.byGeneration = found;
    return [...new Set(found.values())].filter((topic) => topic !== undefined);
  }
}
