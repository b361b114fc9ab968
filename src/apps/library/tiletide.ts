import type { Diagnosis, DoctorOptions } from '../../commands/admin/doctor.js';
import {
  deleteLayer,
  prune,
  type PruneOptions,
  renameLayer,
  rollBack,
} from '../../commands/admin/manage-layers.js';
import type { RejectsOptions } from '../../commands/admin/recent-rejects.js';
import { limitTopic } from '../../commands/admin/topic-limits.js';
import type { JobOptions } from '../../commands/aperture/job.js';
import type { BuildOptions } from '../../commands/build/file-tiler.js';
import type { Areas } from '../../commands/export/layer-summary.js';
import { warnOfOverflows } from '../../commands/export/overflow-warnings.js';
import type { ImportOptions } from '../../commands/import/import-options.js';
import type { DraftOptions, DraftSource, LayerDraft } from '../../commands/init/draft-layer.js';
import type { Published, PublishOptions } from '../../commands/publish/publish.js';
import type { RebuildOptions } from '../../commands/replay/rebuild.js';
import type { Verification, VerifyOptions } from '../../commands/replay/verify.js';
import type { TileAddress } from '../../core/pyramid/tile-id.js';
import { Catalog, type CatalogEntry } from '../../model/catalog/catalog.js';
import { isStreaming } from '../../model/catalog/generation.js';
import type { IdReplica } from '../../model/ids/id-replica.js';
import type { IdReplicas } from '../../model/ids/id-replicas.js';
import type { Layer } from '../../model/layer/definition.js';
import type { LogSize, TopicLimits } from '../../model/ports/log.js';
import type { Services } from '../../model/ports/services.js';
import type { Datacenters } from '../../model/ports/store.js';
import { addLayer, type StreamOptions } from '../../model/state/streams.js';
import type { Reject } from '../../model/topics/rejects.js';
import { openLayer, statusOf } from '../../read/derive/open-layer.js';
import type { ExportOptions } from '../../read/encode/export-area.js';
import { readTile, type Tile, type TileOptions } from '../../read/encode/tile-json.js';
import type { SummaryOptions, ZoneSummary } from '../../read/query/area-summary.js';
import type { BreakdownOptions, BreakdownRow } from '../../read/query/breakdown.js';
import { filtered } from '../../read/query/dimension-filter.js';
import type { EntityCollection, EntityFeature, EntityQuery } from '../../read/query/entities.js';
import type { LayerReader } from '../../read/query/layer-reader.js';
import type { LayerStatus } from '../../read/query/status.js';
import type { DimensionOptions } from '../../read/query/value-groups.js';
import { UsageError } from '../../support/errors.js';
import { outlastOutages, unlessAborted } from '../../support/retry.js';
import type { TaskOptions } from '../../support/task.js';
import type { WorkerOptions } from '../../write/worker/worker.js';
import type { Server } from '../server/listen.js';
import type { ServeOptions } from '../server/server.js';
import type { MetricsOptions } from '../server/worker-server.js';
import { connect, openStore } from './connect.js';
import type { ConnectOptions } from './connect-options.js';
import type { FileExportOptions, FileFormat } from './layer-exports.js';
import { isName, type LayerSource, readBuilds, readLayer, readLayers } from './layer-sources.js';

export interface RunOptions extends WorkerOptions, StreamOptions, JobOptions {}

export interface CopyOptions extends TaskOptions {
  /** The connection whose store gets the copy. By default it is this one. */
  to?: Tiletide;
}

/**
 * A connection to a log and a store, with a method for everything that the command line can do. Create one with
 * `Tiletide.open`. Methods load the code that they need on first use.
 */
export class Tiletide {
  private readonly names: Catalog;
  private readonly servers: Server[] = [];
  private replicas?: IdReplicas;

  private constructor(private readonly services: Services) {
    this.names = new Catalog(services.store);
  }

  /** Connects to a log and a store. By default, both are embedded in the folder `.tiletide`. */
  static async open(options: ConnectOptions = {}): Promise<Tiletide> {
    return new Tiletide(await connect(options));
  }

  /**
   * Adds a streaming or derived layer. Adding the same definition again is harmless. A changed definition is refused
   * unless the layer is derived; use `rebuild` for that.
   */
  async add(layer: LayerSource, options: StreamOptions & JobOptions = {}): Promise<LayerStatus> {
    const name = await this.addChecked(await readLayer(layer, options, this.services.logger), options);
    return statusOf(this.services, await this.names.layer(name));
  }

  /** Samples files or a topic, and drafts a commented layer file with likely fields and levels. */
  async init(source: DraftSource, options: DraftOptions = {}): Promise<LayerDraft> {
    const { draftLayer } = await import('../../commands/init/draft-layer.js');
    return draftLayer(this.services, source, options);
  }

  /**
   * Builds a static layer from files or folders, and replaces any layer of that name when done. The path `-` means
   * standard input. If no files are given, an Aperture job reads the files that it names.
   */
  async build(
    layer: LayerSource,
    files: readonly string[] = [],
    options: BuildOptions & JobOptions = {},
  ): Promise<LayerStatus> {
    const [planned] = await readBuilds([layer], files, options, this.services.logger);
    const { build } = await import('../../commands/build/build.js');
    return this.status(await build(this.services, planned.layer, planned.files, options));
  }

  /** Checks all the given Aperture jobs, then builds them one after another, and yields the status of each layer. */
  async *buildJobs(
    jobs: readonly string[],
    options: BuildOptions & JobOptions = {},
  ): AsyncGenerator<LayerStatus> {
    const { build } = await import('../../commands/build/build.js');
    for (const { layer, files } of await readBuilds(jobs, [], options, this.services.logger))
      yield await this.status(await build(this.services, layer, files, options));
  }

  /**
   * Imports GeoTIFFs, shapes or an Aperture tile set as a static layer. By default, GeoTIFFs and shapes are merged into
   * an earlier import of the same name.
   */
  async import(
    paths: string | readonly string[],
    name: string,
    options: ImportOptions = {},
  ): Promise<LayerStatus> {
    const { importLayer } = await import('../../commands/import/import-layer.js');
    return this.status(await importLayer(this.services, [paths].flat(), name, options));
  }

  /**
   * Replays a layer's topic into a new generation, and then switches the layer to it. Pass a new definition, or a
   * layer's name to keep its current definition.
   */
  async rebuild(layer: LayerSource, options: RebuildOptions & JobOptions = {}): Promise<LayerStatus> {
    const loaded = isName(layer)
      ? await this.storedLayer(layer)
      : await readLayer(layer, options, this.services.logger);
    const { rebuild } = await import('../../commands/replay/rebuild.js');
    return this.status(await rebuild(this.services, loaded, options));
  }

  /**
   * Recomputes a layer from its topic, and compares the result with the stored tiles. Throws if the topic no longer
   * holds the layer's records.
   */
  async verify(name: string, options: VerifyOptions = {}): Promise<Verification> {
    const { generation } = await this.names.layer(name);
    const { verify } = await import('../../commands/replay/verify.js');
    return verify(this.services, generation, (data) => openStore({ data }), options);
  }

  /** Returns the latest rejected records of a streaming layer, or of all layers if no name is given. */
  async rejects(name?: string, options: RejectsOptions = {}): Promise<Reject[]> {
    const { recentRejects } = await import('../../commands/admin/recent-rejects.js');
    return recentRejects(this.services, name, options);
  }

  /** Lists every layer name with its generations, including layers whose first build is unfinished. */
  catalog(): Promise<CatalogEntry[]> {
    return this.names.entries();
  }

  /** Copies a layer to a new name, as a static snapshot, in this store or in another. */
  async copy(
    name: string,
    newName: string,
    { to = this, ...options }: CopyOptions = {},
  ): Promise<LayerStatus> {
    const { copyLayer } = await import('../../commands/admin/copy-layer.js');
    return to.status(
      await copyLayer(this.services, to.services, await this.names.layer(name), newName, options),
    );
  }

  /**
   * Renames a layer. Workers that run all layers follow the new name. Workers that were started for the old name must
   * be restarted.
   */
  async rename(name: string, newName: string): Promise<LayerStatus> {
    await renameLayer(this.services, name, newName);
    return this.status(newName);
  }

  /** Deletes a layer with all its generations. Its source topic is kept. */
  delete(name: string): Promise<void> {
    return deleteLayer(this.services, name);
  }

  /** Switches a layer back to its previous generation. A second rollback undoes the first. */
  async rollBack(name: string): Promise<LayerStatus> {
    await rollBack(this.services, name);
    return this.status(name);
  }

  /**
   * Deletes the previous generation of a layer, or of all layers if no name is given. Returns the ids of the deleted
   * generations.
   */
  prune(name?: string, options: PruneOptions = {}): Promise<string[]> {
    return prune(this.services, name, options);
  }

  /** Publishes objects to a topic, and resolves once they are durable. */
  async publish(topic: string, records: Iterable<object>, options: PublishOptions = {}): Promise<Published> {
    const { publishObjects } = await import('../../commands/publish/publish.js');
    return publishObjects(this.services, topic, records, options);
  }

  /**
   * Publishes the records of files or folders to a topic, and resolves once they are durable. The path `-` means
   * standard input.
   */
  async publishFiles(
    topic: string,
    files: readonly string[],
    options: PublishOptions = {},
  ): Promise<Published> {
    const { publishFiles } = await import('../../commands/publish/publish.js');
    return publishFiles(this.services, topic, files, options);
  }

  /**
   * Runs a worker that keeps layers current until `signal` aborts or, with `untilCaughtUp`, until they have caught up.
   * Each layer is a name, or a definition that is added first. A derived layer runs its streaming inputs, and an empty
   * list runs every streaming layer. Returns the names of the streaming layers that `layers` resolved to.
   */
  async run(layers: readonly LayerSource[] = [], options: RunOptions = {}): Promise<string[]> {
    const { services } = this;
    const checked = await readLayers(layers, options, services.logger);
    const names: string[] = [];
    try {
      // Derived layers go last, since their inputs have to exist.
      const isDerived = (layer: string | Layer): number =>
        Number(typeof layer !== 'string' && layer.definition.derive !== undefined);
      for (const layer of checked.toSorted((a, b) => isDerived(a) - isDerived(b))) {
        const { signal } = options;
        const adding = outlastOutages(() => this.streamingNames(layer, options), { ...services, signal });
        names.push(...(await unlessAborted(adding, signal)));
      }
    } catch (error) {
      if (error === options.signal?.reason) return names;
      throw error;
    }
    const followsCatalog = names.length === 0 && !options.untilCaughtUp;
    const { generationsNamed, Worker } = await import('../../write/worker/worker.js');
    await new Worker(services, generationsNamed(services, names), options, followsCatalog).run();
    return names;
  }

  /** Returns a layer's record counts and lag, and the tile count and extremes of each level. */
  async status(name: string): Promise<LayerStatus> {
    return statusOf(this.services, await this.names.layer(name), { computesExtremes: true });
  }

  /** Returns the status of every layer, ordered by name. */
  async layers(): Promise<LayerStatus[]> {
    return Promise.all((await this.names.layers()).map((layer) => statusOf(this.services, layer)));
  }

  /**
   * Checks that the log, the store and the schema registry meet the conditions of the exactly-once guarantee. It
   * creates nothing.
   */
  async doctor(options: DoctorOptions = {}): Promise<Diagnosis> {
    const { diagnose } = await import('../../commands/admin/doctor.js');
    return diagnose(this.services, options);
  }

  /** Returns the size of the embedded log, with each topic's size and limits. Returns undefined on Kafka. */
  async logSize(): Promise<LogSize | undefined> {
    return this.services.log.retention?.size();
  }

  /**
   * Limits the size or age of a topic in the embedded log. The oldest records beyond a limit are dropped, even if no
   * layer has read them.
   */
  limitTopic(topic: string, limits: Partial<TopicLimits>): Promise<void> {
    return limitTopic(this.services, topic, limits);
  }

  /**
   * Returns the Cassandra data centre that may write, and the one that this process uses. With `takeOver`, this
   * process's data centre becomes the one that may write. Throws on any other store.
   */
  async datacenters(options: { takeOver?: boolean } = {}): Promise<Datacenters> {
    const datacenters = await this.services.store.datacenters?.(options);
    if (!datacenters) throw new UsageError('only Cassandra has data centres; pass --cassandra');
    return datacenters;
  }

  /** Reads the values of one tile. */
  async tile(name: string, address: TileAddress, options: TileOptions = {}): Promise<Tile> {
    return readTile(await this.reader(name), address, options);
  }

  /** Exports a layer's non-empty bins or zones as CSV, and yields the text in chunks. */
  exportCsv(name: string, options: ExportOptions = {}): AsyncGenerator<string> {
    return this.exportText(name, 'csv', options);
  }

  /** Exports a layer's non-empty bins or zones as GeoJSON polygons, and yields the text in chunks. */
  exportGeoJson(name: string, options: ExportOptions = {}): AsyncGenerator<string> {
    return this.exportText(name, 'geojson', options);
  }

  /** Exports a layer to a file or a folder, and returns the number of tiles written. */
  async exportFiles(
    name: string,
    format: FileFormat,
    path: string,
    options: FileExportOptions = {},
  ): Promise<number> {
    const { exportFiles } = await import('./layer-exports.js');
    return exportFiles(this.services, await this.names.layer(name), format, path, options);
  }

  /**
   * Computes statistics of a grid layer inside each shape of a file, inside GeoJSON, or in each zone of another layer.
   */
  async summary(name: string, areas: Areas, options: SummaryOptions = {}): Promise<ZoneSummary[]> {
    const { summarise } = await import('../../commands/export/layer-summary.js');
    return summarise(this.services, (await this.names.layer(name)).generation, areas, options);
  }

  /** Lists the values of a dimension with the number and the aggregate of their records, with the most records first. */
  async breakdown(name: string, options: BreakdownOptions & DimensionOptions): Promise<BreakdownRow[]> {
    const { readBreakdown } = await import('../../read/query/breakdown.js');
    const reader = filtered(await this.reader(name), options.where);
    const rows = await readBreakdown(reader, options);
    warnOfOverflows(reader, options.groupBy, this.services.logger);
    return rows;
  }

  /** Lists the entities of a layer where they are now, as GeoJSON. The first call loads them into this process. */
  async entities(name: string, query: EntityQuery = {}): Promise<EntityCollection> {
    const { listEntities } = await import('../../read/query/entities.js');
    const reader = filtered(await this.reader(name), query.where);
    const collection = await listEntities(reader, await this.replicaOf(reader), query);
    warnOfOverflows(reader, undefined, this.services.logger);
    return collection;
  }

  /** Gives one entity with its kept fields, or undefined if it is not on the map. */
  async entity(name: string, id: string): Promise<EntityFeature | undefined> {
    const { findEntity } = await import('../../read/query/entities.js');
    const reader = await this.reader(name);
    return findEntity(reader, await this.replicaOf(reader), id);
  }

  /** Starts a server for tiles, events and the dashboard. It runs until you close it or this `Tiletide`. */
  async serve(options: ServeOptions = {}): Promise<Server> {
    const server = await (await import('../server/server.js')).serve(this.services, options);
    this.servers.push(server);
    return server;
  }

  /** Starts a server for only the health, readiness and metrics of the workers that this instance runs. */
  async serveMetrics(options: MetricsOptions = {}): Promise<Server> {
    const server = await (await import('../server/worker-server.js')).serveMetrics(this.services, options);
    this.servers.push(server);
    return server;
  }

  /** Closes the servers that this instance started, and its connections to the log and the store. */
  async close(): Promise<void> {
    await Promise.all(this.servers.map((server) => server.close()));
    this.replicas?.close();
    await Promise.all([this.services.log.close(), this.services.store.close()]);
  }

  private async *exportText(
    name: string,
    format: 'csv' | 'geojson',
    options: ExportOptions,
  ): AsyncGenerator<string> {
    const { exportText } = await import('../../commands/export/bin-export.js');
    yield* exportText(await this.reader(name), format, options, this.services.logger);
  }

  private async addChecked(layer: Layer, options: StreamOptions): Promise<string> {
    const { derive } = layer.definition;
    if (derive === undefined) return (await addLayer(this.services, layer, options)).layer;
    return (await import('../../read/derive/derived-layers.js')).addDerived(this.services, layer, derive);
  }

  private async reader(name: string): Promise<LayerReader> {
    return openLayer(this.services.store, (await this.names.layer(name)).generation);
  }

  private async replicaOf({ generation }: LayerReader): Promise<IdReplica> {
    const { IdReplicas } = await import('../../model/ids/id-replicas.js');
    return (this.replicas ??= new IdReplicas(this.services)).of(generation);
  }

  private async storedLayer(name: string): Promise<Layer> {
    const { description, generation } = await this.names.layer(name);
    return { name, description, definition: generation.definition };
  }

  private async streamingNames(layer: string | Layer, options: StreamOptions): Promise<string[]> {
    const name = typeof layer === 'string' ? layer : await this.addChecked(layer, options);
    const streams = (await this.reader(name)).sources.map(({ generation }) => generation).filter(isStreaming);
    if (streams.length > 0) return streams.map((generation) => generation.layer);
    throw new UsageError(
      `${name} was built from files or copied, or is derived from such layers, so it has no topic to follow; \`tiletide rebuild\` makes it a streaming layer`,
    );
  }
}
