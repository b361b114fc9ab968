import { build } from './build/build.js';
import type { BuildOptions } from './build/file-tiler.js';
import { Catalog } from './catalog/catalog.js';
import { isStreaming } from './catalog/generation.js';
import { connect, type ConnectOptions } from './connect.js';
import { exportCsv, type ExportOptions } from './export/csv-export.js';
import { readTile, type Tile } from './export/tile-json.js';
import type { Layer } from './layer/definition.js';
import { loadLayer } from './layer/layer-file.js';
import type { LayerInput } from './layer/layer-schema.js';
import { isLayerFile } from './layer/names.js';
import { rebuild, type RebuildOptions } from './pipeline/rebuild.js';
import type { Services } from './pipeline/services.js';
import { type LayerStatus, readStatus } from './pipeline/status.js';
import { addLayer, type StreamOptions } from './pipeline/streams.js';
import { generationsNamed, Worker, type WorkerOptions } from './pipeline/worker.js';
import { type Published, publishFiles, publishObjects, type PublishOptions } from './publish/publish.js';
import type { TileAddress } from './pyramid/tile-id.js';
import type { ServeOptions, Server } from './server/server.js';
import { UsageError } from './support/errors.js';
import { outlastOutages, unlessAborted } from './support/retry.js';

/** The path of a layer file, or its contents. */
export type LayerSource = string | LayerInput;

export interface RunOptions extends WorkerOptions, StreamOptions {}

/** A log and a store, and all that the command line can do with them. */
export class Tiletide {
  private readonly catalog: Catalog;
  private readonly servers: Server[] = [];

  private constructor(private readonly services: Services) {
    this.catalog = new Catalog(services.store);
  }

  /** With no options, the log and the store are embedded in the folder `.tiletide`. */
  static async open(options: ConnectOptions = {}): Promise<Tiletide> {
    return new Tiletide(await connect(options));
  }

  /** Stores a streaming layer's definition. The same one again is fine, and a changed one is refused. */
  async add(layer: LayerSource, options: StreamOptions = {}): Promise<LayerStatus> {
    const generation = await addLayer(this.services, await loadLayer(layer), options);
    return this.status(generation.layer);
  }

  /** Tiles files or folders, and replaces the layer when done. `-` is standard input. */
  async build(
    layer: LayerSource,
    files: readonly string[],
    options: BuildOptions = {},
  ): Promise<LayerStatus> {
    const loaded = await loadLayer(layer);
    await build(this.services, loaded, files, options);
    return this.status(loaded.name);
  }

  /** Replays the topic into a new generation, by a new definition or by that of a named layer, and switches to it. */
  async rebuild(layer: LayerSource, options: RebuildOptions = {}): Promise<LayerStatus> {
    const loaded = isName(layer) ? await this.storedLayer(layer) : await loadLayer(layer);
    await rebuild(this.services, loaded, options);
    return this.status(loaded.name);
  }

  /** Sends objects to a topic, and returns once they are durable. */
  publish(topic: string, records: Iterable<object>, options: PublishOptions = {}): Promise<Published> {
    return publishObjects(this.services, topic, records, options);
  }

  publishFiles(topic: string, files: readonly string[], options: PublishOptions = {}): Promise<Published> {
    return publishFiles(this.services, topic, files, options);
  }

  /**
   * Keeps layers current until the signal fires, or until they have caught up if that is asked for. Layers are
   * given by name or are added first; with none, it runs every streaming layer. Returns the names that it was given.
   */
  async run(layers: readonly LayerSource[] = [], options: RunOptions = {}): Promise<string[]> {
    const { services } = this;
    const checked = await Promise.all(
      layers.map(async (layer) => (isName(layer) ? layer : loadLayer(layer))),
    );
    const names: string[] = [];
    try {
      for (const layer of checked) {
        const { signal } = options;
        const adding = outlastOutages(() => this.streamingName(layer, options), { ...services, signal });
        names.push(await unlessAborted(adding, signal));
      }
    } catch (error) {
      if (error === options.signal?.reason) return names;
      throw error;
    }
    await new Worker(services, generationsNamed(services, names), options).run();
    return names;
  }

  async status(name: string): Promise<LayerStatus> {
    return readStatus(this.services, await this.catalog.layer(name));
  }

  /** The status of every layer, by name. */
  async layers(): Promise<LayerStatus[]> {
    return Promise.all((await this.catalog.layers()).map((layer) => readStatus(this.services, layer)));
  }

  async tile(name: string, address: TileAddress, options: { output?: string } = {}): Promise<Tile> {
    return readTile(
      this.services.store,
      (await this.catalog.layer(name)).generation,
      address,
      options.output,
    );
  }

  /** A layer's non-empty bins as CSV, in pieces of text. */
  async *exportCsv(name: string, options: ExportOptions = {}): AsyncGenerator<string> {
    yield* exportCsv(this.services.store, (await this.catalog.layer(name)).generation, options);
  }

  /** Serves tiles, events and the dashboard, until the server or this is closed. */
  async serve(options: ServeOptions = {}): Promise<Server> {
    const server = await (await import('./server/server.js')).serve(this.services, options);
    this.servers.push(server);
    return server;
  }

  async close(): Promise<void> {
    await Promise.all(this.servers.map((server) => server.close()));
    await Promise.all([this.services.log.close(), this.services.store.close()]);
  }

  private async storedLayer(name: string): Promise<Layer> {
    const { description, generation } = await this.catalog.layer(name);
    return { name, description, definition: generation.definition };
  }

  private async streamingName(layer: string | Layer, options: StreamOptions): Promise<string> {
    if (typeof layer !== 'string') return (await addLayer(this.services, layer, options)).layer;
    if (isStreaming((await this.catalog.layer(layer)).generation)) return layer;
    throw new UsageError(
      `${layer} was built from files, so it has no topic to follow; \`tiletide rebuild\` makes it a streaming layer`,
    );
  }
}

function isName(layer: LayerSource): layer is string & { readonly isName: true } {
  return typeof layer === 'string' && !isLayerFile(layer);
}
