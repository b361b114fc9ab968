import type { Aggregate } from '../aggregate/aggregate.js';
import { Catalog, type ServedLayer } from '../catalog/catalog.js';
import { isStreaming } from '../catalog/generation.js';
import { type Metadata, readMetadata } from '../pipeline/metadata.js';
import type { Services } from '../pipeline/services.js';
import { type LayerStatus, levelSummary, readStatus } from '../pipeline/status.js';
import { isHome } from '../pipeline/streams.js';
import { LayerReader } from '../query/layer-reader.js';
import type { Spread } from '../render/scale.js';
import { entryOf } from '../support/arrays.js';
import { OutageError } from '../support/errors.js';
import type { TileShape } from '../tile/bins.js';
import type { Summary } from '../tile/summary.js';

/** A switch of generation, or new extremes, reach the tiles this late at most. */
const FRESH_MS = 250;
const QUANTILE_STEPS = 32;

/** For each output that has a value. */
export type Spreads = Record<string, Spread>;

export function spreadsOf({ histograms }: Summary, { outputs }: Aggregate): Spreads {
  const spreads = histograms.map((histogram, index): [string, Spread] => [
    outputs[index].name,
    { min: histogram.min, max: histogram.max, quantiles: histogram.quantiles(QUANTILE_STEPS) },
  ]);
  return Object.fromEntries(spreads.filter(([, { min, max }]) => min <= max));
}

/** What the server says of a layer. */
export interface LayerInfo extends LayerStatus {
  /** Whether this server hears of the layer's changes at the moment. */
  live: boolean;
  defaultOutput: string;
  /** For each output whose values number categories. */
  labels: Record<string, readonly string[]>;
  /** For each level with tiles, and each output: what its colour scales are made from. */
  spreads: Partial<Record<number, Spreads>>;
}

/** A layer and its metadata, as they were a moment ago. */
export class LayerSnapshot {
  readonly shape: TileShape;
  private readonly spreadsByLevel = new Map<number, Spreads>();

  constructor(
    readonly layer: ServedLayer,
    readonly metadata: Metadata,
    readonly reader: LayerReader,
    /** Whether its events go to the topic that this server reads. */
    readonly announcedHere: boolean,
  ) {
    this.shape = reader.shape;
  }

  spreads(z: number): Spreads | undefined {
    if (this.metadata.levels[z] === undefined) return undefined;
    return entryOf(this.spreadsByLevel, z, () =>
      spreadsOf(levelSummary(this.layer.generation, this.metadata, z), this.shape.aggregate),
    );
  }
}

interface Entry {
  loadedAt: number;
  snapshot?: LayerSnapshot;
  loading?: Promise<LayerSnapshot>;
}

/** Finds layers by name, reading each from the store at most a few times a second. */
export class LayerDirectory {
  private readonly catalog: Catalog;
  private readonly entries = new Map<string, Entry>();

  constructor(
    private readonly services: Services,
    private readonly feed: { isLive: boolean },
  ) {
    this.catalog = new Catalog(services.store);
  }

  find(name: string): LayerSnapshot | Promise<LayerSnapshot> {
    const entry = entryOf(this.entries, name, () => ({ loadedAt: -Infinity }));
    if (entry.snapshot && performance.now() - entry.loadedAt < FRESH_MS) return entry.snapshot;
    return (entry.loading ??= this.load(name, entry.snapshot).then(
      (snapshot) => {
        this.entries.set(name, { snapshot, loadedAt: performance.now() });
        return snapshot;
      },
      (error: unknown) => {
        this.entries.delete(name);
        throw error;
      },
    ));
  }

  /** Whether a tile that has had no event is known to be unchanged. */
  isLive({ layer, announcedHere }: LayerSnapshot): boolean {
    return !isStreaming(layer.generation) || (announcedHere && this.feed.isLive);
  }

  async info(name: string): Promise<LayerInfo> {
    const snapshot = await this.find(name);
    const { layer, metadata, shape } = snapshot;
    return {
      // A log that has gone silent would hold up the answer for the sake of the lag alone.
      ...(await readStatus(this.services, layer, { metadata, withLag: this.isLive(snapshot) })),
      live: this.isLive(snapshot),
      defaultOutput: shape.aggregate.defaultOutput,
      labels: Object.fromEntries(
        shape.aggregate.outputs.flatMap(({ name, labels }) => (labels ? [[name, labels]] : [])),
      ),
      spreads: Object.fromEntries(layer.generation.definition.levels.map((z) => [z, snapshot.spreads(z)])),
    };
  }

  async allInfos(): Promise<LayerInfo[]> {
    const served = (await this.catalog.entries()).filter(({ current }) => current);
    return Promise.all(served.map(({ name }) => this.info(name)));
  }

  private async load(name: string, before: LayerSnapshot | undefined): Promise<LayerSnapshot> {
    const layer = await this.catalog.layer(name);
    const { generation } = layer;
    const metadata = await readMetadata(this.services.store, generation);
    const known = before?.layer.generation.id === generation.id && before.announcedHere;
    const announcedHere =
      known ||
      (isStreaming(generation) &&
        this.feed.isLive &&
        (await isHome(this.services, generation).catch(falseInOutage)));
    return new LayerSnapshot(
      layer,
      metadata,
      new LayerReader(this.services.store, generation, metadata),
      announcedHere,
    );
  }
}

function falseInOutage(error: unknown): false {
  if (error instanceof OutageError) return false;
  throw error;
}
