// The entry point of a thread that works on an import.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { callsOver } from '../../support/thread-calls.js';
import { type ImportSettings, type ImportWorker, LocalImportWorker } from './import-worker.js';
import { arrived, buffersOf } from './sent-tiles.js';

const worker = new LocalImportWorker(workerData as ImportSettings);

callsOver(
  parentPort as MessagePort,
  {
    sample: (source, tiles) => worker.sample(source, tiles),
    coarsen: (root, tiles) => worker.coarsen(root, tiles.map(arrived)),
    close: () => worker.close(),
  } satisfies ImportWorker,
  buffersOf,
);
