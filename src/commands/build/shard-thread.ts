// The entry of a thread that runs one lane of a build.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { rememberPacked } from '../../core/zones/zones-outline.js';
import { RecordColumns } from '../../formats/records/record-columns.js';
import { packTiles, unpackTiles } from '../../model/ports/packed-tiles.js';
import type { TileStore } from '../../model/ports/store.js';
import { type Lane, type LaneSettings, LocalLane } from './shard.js';
import { asBuffer, callsOver, type PackedStore } from './shard-wire.js';

const store: TileStore = {
  readTiles: async (...request) => unpackTiles(await parent.readTiles(...request)),
  writeTiles: (generation, tiles) => parent.writeTiles(generation, packTiles(tiles)),
  listBlocks: (...request) => parent.listBlocks(...request),
  listSlices: (generation) => parent.listSlices(generation),
  readHeaders: async (...request) => unpackTiles(await parent.readHeaders(...request)),
};

const settings = workerData as LaneSettings;
if (settings.polygons) await rememberPacked(asBuffer(settings.polygons));
const lane = new LocalLane(store, settings);

const parent = callsOver<PackedStore>(parentPort as MessagePort, {
  take(chunk) {
    // The records have come as plain data, without their methods.
    const bytes = asBuffer(chunk.records.bytes);
    return lane.take({
      ...chunk,
      records: Object.assign(new RecordColumns(bytes), chunk.records, { bytes }),
    });
  },
  closeWindow: () => lane.closeWindow(),
  merge: (bundles) => lane.merge(bundles.map(asBuffer)),
  finish: () => lane.finish(),
} satisfies Omit<Lane, 'close'>);
