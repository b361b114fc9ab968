import { Worker } from 'node:worker_threads';
import { packedPolygons } from '../../core/zones/zones-outline.js';
import { packTiles, unpackTiles } from '../../model/ports/packed-tiles.js';
import { builtFile } from '../../support/built-files.js';
import { asBuffer, callsOver } from '../../support/thread-calls.js';
import type { BuildStore, Shard, ShardSettings } from './shard.js';
import type { PackedStore } from './shard-wire.js';

const ENTRY = builtFile('commands/build/shard-thread.js');

/** Starts a shard on its own thread, which reaches the store through the calling thread. */
export function threadedShard(store: BuildStore, settings: ShardSettings): Shard {
  const polygons = packedPolygons(settings.generation.definition.zones);
  const thread = new Worker(ENTRY, { workerData: { ...settings, polygons }, execArgv: [] });
  // The caller gets the store's own error, whose class would not survive the trip to the thread and back.
  const fail = (error: unknown): never => {
    remote.$close(error as Error);
    throw error;
  };
  const remote = callsOver<Shard>(thread, {
    codesOf: (values) => store.codesOf(values).catch(fail),
    readTiles: (...request) => store.readTiles(...request).then(packTiles, fail),
    writeTiles: (generation, tiles) => store.writeTiles(generation, unpackTiles(tiles)).catch(fail),
    listBlocks: (...request) => store.listBlocks(...request).catch(fail),
    listSlices: (generation) => store.listSlices(generation).catch(fail),
    readHeaders: (...request) => store.readHeaders(...request).then(packTiles, fail),
  } satisfies PackedStore);
  thread.on('error', (error) => remote.$close(error));
  return {
    take: (chunk) => remote.take(chunk),
    closeWindow: () => remote.closeWindow(),
    merge: (bundles) => remote.merge(bundles),
    finish: async () => new Map([...(await remote.finish())].map(([z, summary]) => [z, asBuffer(summary)])),
    close: () => thread.terminate().then(() => undefined),
  };
}
