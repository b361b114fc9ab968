import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import { fromEvent, Subscription } from 'rxjs';
import { Catalog, type ServedLayer } from '../../model/catalog/catalog.js';
import { isStreaming } from '../../model/catalog/generation.js';
import type { Binned, Written } from '../../model/ports/monitor.js';
import type { Services } from '../../model/ports/services.js';
import { LAYER_STATES, readHealth } from '../../model/state/health.js';
import { readProgress } from '../../model/state/progress.js';
import { sum } from '../../support/arrays.js';
import { answersInTime, probe } from './probes.js';

const MERGE_BUCKETS = [0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 180];

/** A sample of a gauge that is read from the store for each scrape. */
type Sample = [gauge: Gauge, labels: Record<string, string>, value: number];

/** The Prometheus metrics of this process's own work and of every streaming layer. See docs/operations.md. */
export class Metrics {
  private readonly registry = new Registry();
  private readonly subscription = new Subscription();
  readonly contentType = this.registry.contentType;
  private readonly lookups = { merger: { hit: 0, miss: 0 } };
  private readonly cacheRequests = this.counter('cache_requests_total', 'Lookups in a cache of tiles', [
    'cache',
    'result',
  ]);
  readonly httpFailures = this.counter('http_failures_total', 'Requests that were refused or failed', [
    'status',
  ]);
  private readonly up = this.gauge('up', 'Whether the log and the store answer', ['service']);
  private readonly accepted = this.gauge('layer_accepted_records', 'Records that are in every tile', [
    'layer',
  ]);
  private readonly rejected = this.gauge('layer_rejected_records', 'Records that were rejected', [
    'layer',
    'reason',
  ]);
  private readonly idBytes = this.gauge('layer_id_bytes', 'The memory of the ids that all workers remember', [
    'layer',
  ]);
  private readonly lag = this.gauge('layer_lag_offsets', 'Offsets that are not yet in every tile', ['layer']);
  private readonly age = this.gauge(
    'layer_lag_seconds',
    'The age of the oldest record that is not yet in every tile',
    ['layer'],
  );
  private readonly stopped = this.gauge(
    'layer_stopped',
    'Whether a layer has stopped, or has failed in this process',
    ['layer'],
  );
  private readonly state = this.gauge('layer_state', 'Whether a layer is in this state', ['layer', 'state']);
  private readonly memory = this.gauge('resident_memory_bytes', 'The memory of this process', []);

  constructor(private readonly services: Services) {
    const binned = this.counter('binned_records_total', 'Records that this process accepted', ['layer']);
    const rejects = this.counter('rejected_records_total', 'Records that this process rejected', [
      'layer',
      'reason',
    ]);
    const writes = this.counter('tile_writes_total', 'Tiles that this process wrote and announced', [
      'layer',
    ]);
    const bytes = this.counter('tile_write_bytes_total', 'The size of those tiles', ['layer']);
    const merges = new Histogram({
      name: 'tiletide_merge_seconds',
      help: "From a partial's arrival at a merger to its event, for the oldest of each round of writes",
      labelNames: ['layer'],
      buckets: MERGE_BUCKETS,
      registers: [this.registry],
    });
    const { monitor } = services;
    this.subscription.add(
      fromEvent(monitor, 'binned', (event: Binned) => event).subscribe(({ layer, tally }) => {
        binned.inc({ layer }, tally.accepted);
        for (const [reason, count] of Object.entries(tally.rejected)) rejects.inc({ layer, reason }, count);
      }),
    );
    this.subscription.add(
      fromEvent(monitor, 'written', (event: Written) => event).subscribe(({ layer, ...written }) => {
        writes.inc({ layer }, written.tiles);
        bytes.inc({ layer }, written.bytes);
        merges.observe({ layer }, written.seconds);
        this.lookups.merger.hit += written.tiles - written.misses;
        this.lookups.merger.miss += written.misses;
      }),
    );
  }

  /** Adds the running hit and miss totals of more caches to the metrics, by cache name. */
  watchCaches(lookups: Record<string, { hit: number; miss: number }>): void {
    Object.assign(this.lookups, lookups);
  }

  /** Returns the metrics as text. During an outage it still answers, and leaves out what it could not read. */
  async scrape(): Promise<string> {
    const faults = await probe(this.services);
    const layers = faults.store
      ? []
      : await answersInTime('the store', new Catalog(this.services.store).layers()).catch(() => []);
    const samples = await Promise.all(
      layers.map((layer) => answersInTime('the store', this.sample(layer, !faults.log)).catch(() => [])),
    );
    for (const gauge of [
      this.accepted,
      this.rejected,
      this.idBytes,
      this.lag,
      this.age,
      this.stopped,
      this.state,
      this.cacheRequests,
    ])
      gauge.reset();
    for (const [cache, results] of Object.entries(this.lookups))
      for (const [result, count] of Object.entries(results)) this.cacheRequests.inc({ cache, result }, count);
    for (const [gauge, labels, value] of samples.flat()) gauge.set(labels, value);
    for (const layer of this.services.monitor.stopped.values()) this.stopped.set({ layer }, 1);
    for (const service of ['log', 'store'] as const) this.up.set({ service }, faults[service] ? 0 : 1);
    this.memory.set(process.memoryUsage.rss());
    return this.registry.metrics();
  }

  close(): void {
    this.subscription.unsubscribe();
  }

  private async sample({ name: layer, generation }: ServedLayer, withLag: boolean): Promise<Sample[]> {
    if (!isStreaming(generation)) return [];
    const progress = await readProgress(this.services.store, generation);
    const samples: Sample[] = [[this.accepted, { layer }, progress.tally.accepted]];
    for (const [reason, count] of Object.entries(progress.tally.rejected))
      samples.push([this.rejected, { layer, reason }, count]);
    if (progress.trackers.length > 0)
      samples.push([this.idBytes, { layer }, sum(progress.trackers.map(({ bytes }) => bytes))]);
    const { state, lag, lagSeconds } = await readHealth(this.services, generation, progress, {
      log: withLag ? 'try' : 'skip',
    });
    samples.push([this.stopped, { layer }, Number(state === 'stopped')]);
    for (const each of LAYER_STATES)
      if (each !== 'static') samples.push([this.state, { layer, state: each }, Number(each === state)]);
    if (lag === null || lagSeconds === null) return samples;
    return [...samples, [this.lag, { layer }, lag], [this.age, { layer }, lagSeconds]];
  }

  private counter(name: string, help: string, labelNames: string[]): Counter {
    return new Counter({ name: `tiletide_${name}`, help, labelNames, registers: [this.registry] });
  }

  private gauge(name: string, help: string, labelNames: string[]): Gauge {
    return new Gauge({ name: `tiletide_${name}`, help, labelNames, registers: [this.registry] });
  }
}
