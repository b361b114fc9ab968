// The entry point of a thread that runs one shard of a build.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { rememberPacked } from '../../core/zones/zones-outline.js';
import { RecordColumns } from '../../formats/records/record-columns.js';
import { packTiles, unpackTiles } from '../../model/ports/packed-tiles.js';
import { asBuffer, callsOver } from '../../support/thread-calls.js';
import { type BuildStore, type Shard, type ShardSettings, LocalShard } from './shard.js';
import type { PackedStore } from './shard-wire.js';

const store: BuildStore = {
  codesOf: (values) => parent.codesOf(values),
  readTiles: async (...request) => unpackTiles(await parent.readTiles(...request)),
  writeTiles: (generation, tiles) => parent.writeTiles(generation, packTiles(tiles)),
  listBlocks: (...request) => parent.listBlocks(...request),
  listSlices: (generation) => parent.listSlices(generation),
  readHeaders: async (...request) => unpackTiles(await parent.readHeaders(...request)),
};

const settings = workerData as ShardSettings;
if (settings.polygons) await rememberPacked(asBuffer(settings.polygons));
const shard = new LocalShard(store, settings);

const parent = callsOver<PackedStore>(parentPort as MessagePort, {
  take(chunk) {
    // The records have come as plain data, without their methods.
    const bytes = asBuffer(chunk.records.bytes);
    return shard.take({
      ...chunk,
      records: Object.assign(new RecordColumns(bytes), chunk.records, { bytes }),
    });
  },
  closeWindow: () => shard.closeWindow(),
  merge: (bundles) => shard.merge(bundles.map(asBuffer)),
  finish: () => shard.finish(),
} satisfies Omit<Shard, 'close'>);
