import { isDeepStrictEqual } from 'node:util';
import { findOutput } from '../../core/aggregate/aggregate.js';
import { Catalog, type ServedLayer } from '../../model/catalog/catalog.js';
import { isStreaming } from '../../model/catalog/generation.js';
import type { Services } from '../../model/ports/services.js';
import type { DimensionValue } from '../../model/state/dictionaries.js';
import { isHome } from '../../model/state/streams.js';
import { derivedStatus } from '../../read/derive/derived-layers.js';
import { DerivationError, smoothed } from '../../read/derive/derived-reader.js';
import { openLayer, statusOf } from '../../read/derive/open-layer.js';
import { Rounds } from '../../read/derive/rounds.js';
import { filtered } from '../../read/query/dimension-filter.js';
import type { LayerReader, LayerView, StoredLayer } from '../../read/query/layer-reader.js';
import type { LayerTime } from '../../read/query/layer-time.js';
import { type Spreads, storedSpreads } from '../../read/query/spreads.js';
import { type LayerStatus, readStatus } from '../../read/query/status.js';
import { entryOf } from '../../support/arrays.js';
import { OutageError, UsageError } from '../../support/errors.js';

/** How long a snapshot is reused. A switch of generation or new extremes reach the tiles within this time. */
const FRESH_MS = 250;
/** How many filtered readers a snapshot keeps, so that a map's tiles share the work of compiling their filter. */
const MOST_FILTERS = 64;
/** A dimension with more values than this is too long for a legend. */
const MOST_LISTED_VALUES = 200;

/** The server's description of a layer. */
export interface LayerInfo extends LayerStatus {
  /** Whether this server is currently receiving the layer's changes. */
  live: boolean;
  defaultOutput: string;
  /** The category names of each output whose values are category numbers. */
  labels: Record<string, readonly string[]>;
  /** The values of a stored layer's dimensions in order of code, from 1. A dimension with too many is left out. */
  dimensionValues?: Record<string, DimensionValue[]>;
  /** The part of `time` that a timeline should show. It is given only if a few records lie far outside it. */
  viewTime?: { from: string; to: string };
  /** The spreads that colour scales are made from, by level and output. Only levels with stored tiles have them. */
  spreads: Partial<Record<number, Spreads>>;
}

/** A layer and its metadata, as they were a moment ago. */
export class LayerSnapshot {
  private readonly smoothedOutputs = new Map<string, LayerReader>();
  private readonly filteredReaders = new Map<string, LayerReader>();
  private readonly views = new Map<LayerReader, Map<string | undefined, LayerView>>();

  constructor(
    readonly layer: ServedLayer,
    readonly reader: LayerReader,
    /** Whether all the layer's streaming sources announce their changes on the topic that this server reads. */
    readonly announcedHere: boolean,
  ) {}

  /** The stored layer, or undefined if the layer is derived. */
  get stored(): StoredLayer | undefined {
    return this.reader.sources.find((source) => source === this.reader);
  }

  /** Returns a reader of the records that meet `where` or, with `smooth`, of the kernel density of their output. */
  readerFor({ smooth, output, where }: { smooth?: boolean; output?: string; where?: string }): LayerReader {
    const whole = smooth ? this.smoothedReader(output) : this.reader;
    if (where === undefined) return whole;
    const { filteredReaders } = this;
    const key = `${whole.generation.id} ${where}`;
    if (filteredReaders.size >= MOST_FILTERS && !filteredReaders.has(key)) filteredReaders.clear();
    return entryOf(filteredReaders, key, () => filtered(whole, where));
  }

  /** A trailing window is fixed for as long as the snapshot lasts, so that its tiles and its events agree. */
  viewOf(reader: LayerReader, time: string | undefined): LayerView {
    const views = entryOf(this.views, reader, () => new Map<string | undefined, LayerView>());
    return entryOf(views, time, () => reader.at(time));
  }

  private smoothedReader(output: string | undefined): LayerReader {
    const { stored, reader } = this;
    if (!stored) throw new UsageError(`${this.layer.name} is derived, so smooth() belongs in its expression`);
    const { name } = findOutput(reader.shape.aggregate, output);
    return entryOf(this.smoothedOutputs, name, () => smoothed(stored, name));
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
  private readonly rounds = new Rounds();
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

  /** Tells whether a tile of the layer that has had no event is known to be unchanged. */
  isLive({ reader, announcedHere }: LayerSnapshot): boolean {
    return (
      (announcedHere && this.feed.isLive) || !reader.sources.some(({ generation }) => isStreaming(generation))
    );
  }

  async info(name: string): Promise<LayerInfo> {
    const snapshot = await this.find(name);
    const { layer, reader, stored } = snapshot;
    const { outputs, defaultOutput } = reader.shape.aggregate;
    // The lag is read only while the feed is live, because an unresponsive log would delay the whole answer.
    const live = this.isLive(snapshot);
    const status = stored
      ? await readStatus(this.services, layer, { metadata: stored.metadata, withLag: live })
      : await derivedStatus(this.services, layer, reader, live);
    return {
      ...status,
      live,
      defaultOutput,
      labels: Object.fromEntries(outputs.flatMap(({ name, labels }) => (labels ? [[name, labels]] : []))),
      ...(stored && stored.dimensions.length > 0 && { dimensionValues: listedValues(stored) }),
      ...(reader.time && viewTimeOf(reader.time)),
      spreads: Object.fromEntries(
        stored ? layer.generation.definition.levels.map((z) => [z, storedSpreads(stored, z)]) : [],
      ),
    };
  }

  /**
   * Describes every served layer. A derived layer that no longer fits its inputs gets only its status, which reports
   * that problem.
   */
  async allInfos(): Promise<LayerStatus[]> {
    const infoOf = (name: string): Promise<LayerStatus> =>
      this.info(name).catch(async (error: unknown) => {
        if (error instanceof DerivationError) return statusOf(this.services, await this.catalog.layer(name));
        throw error;
      });
    return Promise.all((await this.names()).map(infoOf));
  }

  /** Lists the layers that are served. */
  async names(): Promise<string[]> {
    return (await this.catalog.entries()).flatMap(({ name, current }) => (current ? [name] : []));
  }

  private async load(name: string, before: LayerSnapshot | undefined): Promise<LayerSnapshot> {
    const layer = await this.catalog.layer(name);
    const reader = await openLayer(this.services.store, layer.generation, this.rounds);
    const streams = reader.sources.map(({ generation }) => generation).filter(isStreaming);
    const known = before?.reader.generation.id === reader.generation.id && before.announcedHere;
    const areHome = async (): Promise<boolean> =>
      (
        await Promise.all(streams.map((generation) => isHome(this.services, generation).catch(falseInOutage)))
      ).every(Boolean);
    return new LayerSnapshot(layer, reader, known || (this.feed.isLive && (await areHome())));
  }
}

function viewTimeOf(time: LayerTime): Pick<LayerInfo, 'viewTime'> {
  const busy = time.busyExtent();
  return !busy || isDeepStrictEqual(busy, time.extent()) ? {} : { viewTime: time.slicing.intervalOf(busy) };
}

/** Call it after the status is read, which brings the dictionaries up to date. */
function listedValues({ dimensions, dictionaries }: StoredLayer): Record<string, DimensionValue[]> {
  return Object.fromEntries(
    dictionaries.all.flatMap(({ size, values }, at) =>
      size > MOST_LISTED_VALUES ? [] : [[dimensions[at], values]],
    ),
  );
}

function falseInOutage(error: unknown): false {
  if (error instanceof OutageError) return false;
  throw error;
}
