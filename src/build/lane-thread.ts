// The entry of a thread that runs one lane of a build.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import type { TileStore } from '../ports/store.js';
import { asBuffer, callsOver, type PackedStore, packTiles, unpackTiles } from './lane-wire.js';
import { type Lane, type LaneSettings, LocalLane } from './lane.js';

const store: TileStore = {
  readTiles: async (generation, tiles) => unpackTiles(await parent.readTiles(generation, tiles)),
  writeTiles: (generation, tiles) => parent.writeTiles(generation, packTiles(tiles)),
  listBlocks: (generation, z) => parent.listBlocks(generation, z),
  readHeaders: async (generation, block) => unpackTiles(await parent.readHeaders(generation, block)),
};

const lane = new LocalLane(store, workerData as LaneSettings);

const parent = callsOver<PackedStore>(parentPort as MessagePort, {
  take(chunk) {
    Object.assign(chunk.records, { bytes: asBuffer(chunk.records.bytes) });
    return lane.take(chunk);
  },
  closeWindow: () => lane.closeWindow(),
  merge: (bundles) => lane.merge(bundles.map(asBuffer)),
  finish: () => lane.finish(),
} satisfies Omit<Lane, 'close'>);
